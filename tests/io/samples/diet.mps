* minimize 3 oats + 2 milk + 5 eggs + 10. The optimum is 19 at (1, 3, 0).
NAME          DIET
ROWS
 N  COST
 G  ENERGY
 G  PROTEIN
 L  BULK
COLUMNS
    OATS      COST               3.0   ENERGY             1.0
    OATS      PROTEIN            3.0   BULK               1.0
    MILK      COST               2.0   ENERGY             1.0
    MILK      PROTEIN            1.0   BULK               1.0
    EGGS      COST               5.0   ENERGY             1.0
    EGGS      PROTEIN            2.0
RHS
    RHS       COST             -10.0   ENERGY             4.0
    RHS       PROTEIN            6.0   BULK               9.5
BOUNDS
 UP BND       EGGS               2.5
ENDATA
