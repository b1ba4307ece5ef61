NAME
ROWS
 N o
 L c
COLUMNS
 x o 1 c 1
 y o 2 c 1
 b o 3
RHS
 R c 4
BOUNDS
 LO B x 0.5
 SC B x 3
 SI B y 1e30
 LO B y 2
 BV B b
SOS
 S1 SOS one 1
 x:1
 one y 2
 S2 two
 x 0
 y 10
 b -7
QCMATRIX c
 x x 1
INDICATORS
 IF c b 0
ENDATA
