#include "engine/store/database.h"

#include <errno.h>
#include <sqlite3.h>
#include <string.h>
#include <unistd.h>

enum {
    APPLICATION_ID = 0x4D617271, /* "Marq" */
    FORMAT = 1,
    BUSY_WAIT_MS = 2000, /* for someone who is looking in with the sqlite3 program */
};

#define SCHEMA                                                                                     \
    "PRAGMA application_id = %d; PRAGMA user_version = %d;"                                        \
    "CREATE TABLE entries (bucket TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,"          \
    " PRIMARY KEY (bucket, key)) WITHOUT ROWID;"                                                   \
    "CREATE TABLE history (id INTEGER PRIMARY KEY, event TEXT NOT NULL)"

struct database {
    sqlite3 *sqlite;
    struct store_access *access;
    int format; /* 0 while the file is empty */
};

static bool check(struct database *db, int result)
{
    if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE)
        return true;
    /* Our statements are fixed, so a plain error means that a table is not as it should be. */
    bool damaged = result == SQLITE_CORRUPT || result == SQLITE_NOTADB || result == SQLITE_ERROR;
    int cause = sqlite3_system_errno(db->sqlite);
    char words[128];
    bool from_system = cause && (result == SQLITE_IOERR || result == SQLITE_CANTOPEN);
    return store_fail(db->access, damaged ? STORE_DAMAGED : STORE_FAILED, "%s%s%s",
                      sqlite3_errmsg(db->sqlite), from_system ? ": " : "",
                      from_system ? strerror_r(cause, words, sizeof words) : "");
}

static bool execute(struct database *db, const char *sql)
{
    return check(db, sqlite3_exec(db->sqlite, sql, NULL, NULL, NULL));
}

static bool read_number(struct database *db, const char *sql, int *number)
{
    sqlite3_stmt *statement = NULL;
    bool ok = check(db, sqlite3_prepare_v2(db->sqlite, sql, -1, &statement, NULL)) &&
              check(db, sqlite3_step(statement));
    *number = ok ? sqlite3_column_int(statement, 0) : 0;
    sqlite3_finalize(statement);
    return ok;
}

/* Reads only the header, so that nothing else about a file that is not ours can matter. */
static bool check_format(struct database *db)
{
    int application = 0;
    int schema_changes = 0;
    if (!read_number(db, "PRAGMA application_id", &application) ||
        !read_number(db, "PRAGMA user_version", &db->format) ||
        !read_number(db, "PRAGMA schema_version", &schema_changes))
        return false;
    if (application != APPLICATION_ID && (application || db->format || schema_changes))
        return store_fail(db->access, STORE_FAILED,
                          "it is another program's database; give --state another folder");
    if (db->format > FORMAT)
        return store_fail(db->access, STORE_FAILED,
                          "it has format %d, and this version knows only format %d; upgrade "
                          "Marquee, or give --state another folder",
                          db->format, FORMAT);
    return db->format > 0 || db->access->create ||
           store_fail(db->access, STORE_MISSING, "it is empty");
}

static bool open_database(struct database *db, const char *path)
{
    if (!db->access->create && access(path, F_OK) < 0 && (errno == ENOENT || errno == ENOTDIR))
        return store_fail(db->access, STORE_MISSING, "it is missing");
    int flags = SQLITE_OPEN_READWRITE | (db->access->create ? SQLITE_OPEN_CREATE : 0);
    return check(db, sqlite3_open_v2(path, &db->sqlite, flags, NULL)) &&
           check(db, sqlite3_busy_timeout(db->sqlite, BUSY_WAIT_MS)) && check_format(db) &&
           execute(db, "PRAGMA cache_size = 32"); /* pages; it is read only once */
}

static int row_cb(void *rows, int count, char **columns, char **names)
{
    (void)count, (void)names;
    store_rows_add(rows, columns[0], columns[1], columns[2]);
    return 0;
}

static bool read_rows(struct database *db, const char *sql)
{
    return check(db, sqlite3_exec(db->sqlite, sql, row_cb, &db->access->rows, NULL));
}

/* No limit on the errors as an argument: newer SQLite would take it for the name of a table. */
static bool check_pages(struct database *db)
{
    int sound = 0;
    return read_number(db, "SELECT quick_check = 'ok' FROM pragma_quick_check", &sound) &&
           (sound || store_fail(db->access, STORE_DAMAGED, "its pages do not add up"));
}

void database_read(struct store_access *access, const char *path)
{
    struct database db = {.access = access};
    if (open_database(&db, path)) {
        /* Each table is tried, to save what can be saved. */
        bool entries = read_rows(&db, "SELECT bucket, key, value FROM entries");
        if (read_rows(&db, "SELECT NULL, NULL, event FROM history ORDER BY id") && entries)
            check_pages(&db);
    }
    sqlite3_close(db.sqlite);
}

static bool write_row(struct database *db, const struct store_row *row)
{
    const char *sql = !row->bucket ? "INSERT INTO history (event) VALUES (?3)"
                      : row->value ? "REPLACE INTO entries (bucket, key, value) VALUES (?1, ?2, ?3)"
                                   : "DELETE FROM entries WHERE bucket = ?1 AND key = ?2";
    const char *const texts[] = {row->bucket, row->key, row->value};
    sqlite3_stmt *statement = NULL;
    bool ok = check(db, sqlite3_prepare_v2(db->sqlite, sql, -1, &statement, NULL));
    for (int i = 0; ok && i < 3; i++)
        ok = !texts[i] || check(db, sqlite3_bind_text(statement, i + 1, texts[i], -1, NULL));
    ok = ok && check(db, sqlite3_step(statement));
    sqlite3_finalize(statement);
    return ok;
}

static bool write_rows(struct database *db)
{
    char sql[sizeof SCHEMA + 32];
    bool ok = db->format > 0 ||
              execute(db, sqlite3_snprintf(sizeof sql, sql, SCHEMA, APPLICATION_ID, FORMAT));
    for (size_t i = 0; ok && i < db->access->rows.count; i++)
        ok = write_row(db, &db->access->rows.rows[i]);
    sqlite3_snprintf(sizeof sql, sql,
                     "DELETE FROM history WHERE id <= (SELECT max(id) FROM history) - %d",
                     db->access->history_max);
    return ok && execute(db, sql);
}

/*
 * A rollback journal rather than a write-ahead log: the file can then still be read on a card that
 * is full or has turned read-only. Closing rolls back whatever was not committed.
 */
void database_write(struct store_access *access, const char *path)
{
    struct database db = {.access = access};
    if (open_database(&db, path) &&
        execute(&db,
                "PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL; BEGIN IMMEDIATE") &&
        write_rows(&db))
        execute(&db, "COMMIT");
    sqlite3_close(db.sqlite);
}
