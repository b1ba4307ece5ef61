ROWS
 N o
 L r
COLUMNS
 b o 3 r 1
RHS
 s r 1e25
BOUNDS
 FX B b 0
 BV B b
 UP B spare 4
ENDATA
