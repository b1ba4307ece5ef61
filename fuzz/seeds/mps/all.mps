*SENSE:Maximize
NAME test
OBJSENSE
 MAX
ROWS
 N o
 L c
 E e
 G g
COLUMNS
 M 'MARKER' 'INTORG'
 x o 1 c 1.5D0
 y e 2
 M 'MARKER' 'INTEND'
 t o -1 g 3
 k c 1
RHS
 B o 7 c 4
RANGES
 R e -2
BOUNDS
 MI B x
 UP B x 5
 BV B y
 FX B k 0.5
 LI B z -1
QUADOBJ
 x x -2
 x z 1
QCMATRIX g
 x y -1
 y x -1
ENDATA
