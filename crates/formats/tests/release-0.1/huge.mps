NAME          huge
OBJSENSE
    MAX
ROWS
 N  obj
 L  cap
 L  x_upper
 L  y_upper
 G  z_lower
 G  objdef
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x         obj       0
    x         cap       1
    x         x_upper   1
    x         objdef    2
    y         obj       0
    y         cap       1
    y         y_upper   1
    y         objdef    6
    z         obj       0
    z         z_lower   1
    z         objdef    -6
    MARKER    'MARKER'                 'INTEND'
    objvar    obj       1
    objvar    objdef    -6
RHS
    RHS       cap       100000000000000000000000000000000000
    RHS       x_upper   1000000000000000000000000000000
    RHS       y_upper   10000000000000000000000000000000000000000
    RHS       z_lower   -1e1200
    RHS       objdef    -3
BOUNDS
 LO BND       x         0
 PL BND       x
 LO BND       y         0
 PL BND       y
 MI BND       z
 PL BND       z
 MI BND       objvar
 PL BND       objvar
ENDATA
