/* Reads the rest of a file in parallel. Each window is cut into pieces at row ends, threads parse
 * the pieces into blocks, and the blocks are admitted in the file's order. Threads save them
 * before they parse the next window's. */
#ifndef PMG_API_FORMATS_READ_ROWS_H
#define PMG_API_FORMATS_READ_ROWS_H

#include "api/formats/read/reader.h"

/* The shape of the commonest row: two ids in plain decimal and perhaps a weight. Such rows are read
 * by a tight loop, which leaves any other to the format's own function. */
typedef struct pair_shape {
    char prefix;    /* a letter and a space start the row; or 0 */
    char delimiter; /* BLANKS for one space or tab */
    bool weighted;
    bool mutual;
    decimal_mark mark;
    uint64_t least;
    uint64_t most_source;
    uint64_t most_target;
    uint64_t target_offset;
} pair_shape;

typedef struct piece {
    const reader *file;
    block part;
    const char *start;
    scanner scan;
    uint64_t row;       /* if counted: how many lines that are not comments come before this one */
    byte_array scratch; /* see piece_room() */
    byte_array filled;  /* of byte_array: earlier scratch that is still in use */
    byte_array cells;   /* for the format's use */
} piece;

typedef struct row_format {
    /* Reads the row at the scanner and leaves that within the row's last line. A row that is
     * refused must add nothing. */
    pmg_status (*read_row)(const void *context, piece *work);
    const void *context;
    const pair_shape *pairs; /* may be NULL */
    char delimiter;          /* if cells may be quoted; else 0 */
    bool positional;         /* a row's place gives its meaning: count rows, and skip none */
} row_format;

pmg_status read_rows(reader *file, const row_format *format);

/* Room that lasts as long as the piece's text. */
pmg_status piece_room(piece *work, size_t count, char **room);

/* Reads rows for as long as they have the shape. */
pmg_status read_pairs(pair_shape shape, piece *work);

#endif
