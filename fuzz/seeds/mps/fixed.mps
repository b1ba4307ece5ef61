NAME          MY MODEL
OBJNAME
    COST
ROWS
 N  COST
 G  ROW ONE
COLUMNS
    X 1       COST               1.5   ROW ONE              2
RHS
              ROW ONE              3
BOUNDS
 UI MY BND    X 1                  4
QMATRIX
    X 1       X 1                  1
ENDATA
