g3 1 1 0	# maximize a + b + log(c) - c with a^2 + b^2 <= 2 and c <= 0.5
 3 2 1 0 0	# The optimum is at (1, 1, 0.5), and AMPL's duals are 0.5 and 1.
 1 1
 0 0
 2 3 0
 0 0 0 1
 0 0 0 0 0
 3 3
 4 1
 0 0 0 0 0
C0
o0
o5
v0
n2
o5
v1
n2
C1
n0
O0 1
o43
v2
x3
0 0.5
1 0.25
2 0.125
r
1 2
1 0.5
b
3
3
2 0
k2
1
2
J0 2
0 0
1 0
J1 1
2 1
G0 3
0 1
1 1
2 -1
