NAME small
ROWS
 N cost
 G demand
COLUMNS
 cheap cost 2 demand 1
 dear cost 5 demand 1
RHS
 rhs demand 3
ENDATA
