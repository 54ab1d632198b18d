* An invented model with a range, an equality, a constant and general integers.
NAME          toll
ROWS
 N  cost
 L  share
 G  cover
 E  pair
 L  permit
COLUMNS
    M1        'MARKER'                 'INTORG'
    gate      cost               2.0   share              3.0
    gate      cover              1.0   permit             1.0
    lane      cost              -1.0   share              2.0
    lane      permit             1.0
    truck     cost               3.0   share              2.0
    truck     cover              1.0   pair               1.0
    van       cost              -2.0   share              1.0
    van       cover              1.0
    rail      cost               1.0   pair               1.0
    rail      permit             1.0
    M2        'MARKER'                 'INTEND'
RHS
    RHS       cost              -5.0   share              9.0
    RHS       cover              2.0   pair               2.0
    RHS       permit             4.0
RANGES
    RNG       share              6.0
BOUNDS
 UP BND       gate               2.0
 UP BND       lane               3.0
 UP BND       truck              2.0
 UP BND       van                3.0
 UP BND       rail               2.0
ENDATA
