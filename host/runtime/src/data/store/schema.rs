//! The store's format, and telling whether a file has it.

use rusqlite::Connection;

/// "Hstl".
const APPLICATION_ID: i32 = 0x4873_746c;

/// The statements that take a store from each version to the next. Only ever append to this.
const MIGRATIONS: &[&str] = &["
    CREATE TABLE packages (
        name TEXT PRIMARY KEY, app_id INTEGER NOT NULL, folder TEXT NOT NULL, options TEXT NOT NULL
    ) STRICT;
    CREATE TABLE standings (package TEXT PRIMARY KEY, standing TEXT NOT NULL) STRICT;
    CREATE TABLE settings (
        package TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (package, key)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE users (started INTEGER PRIMARY KEY, user INTEGER NOT NULL UNIQUE, parent INTEGER) STRICT;
    CREATE TABLE services (
        package TEXT NOT NULL, name TEXT NOT NULL, user INTEGER NOT NULL,
        started INTEGER NOT NULL, stop_if_killed INTEGER NOT NULL, call_start INTEGER NOT NULL,
        last_start_id INTEGER NOT NULL,
        PRIMARY KEY (package, name, user)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE starts (
        package TEXT NOT NULL, name TEXT NOT NULL, user INTEGER NOT NULL, id INTEGER NOT NULL,
        unfinished INTEGER NOT NULL, finished INTEGER NOT NULL, intent TEXT NOT NULL,
        PRIMARY KEY (package, name, user, id)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE reports (
        id INTEGER PRIMARY KEY, is_drop INTEGER NOT NULL, number INTEGER NOT NULL,
        at_ms INTEGER NOT NULL, event TEXT NOT NULL, UNIQUE (is_drop, number)
    ) STRICT;
"];

pub(super) const REMEDY: &str = "restore it from a backup, or move it away to start empty";

/// The store's version, 0 if it is empty. It only reads.
pub(super) fn inspect(db: &Connection) -> Result<usize, String> {
    let damaged = |error: rusqlite::Error| format!("it is damaged ({error}); {REMEDY}");
    let number = |sql| db.query_row(sql, [], |row| row.get::<_, i32>(0)).map_err(damaged);
    let (application, version) = (number("PRAGMA application_id")?, number("PRAGMA user_version")?);
    if (application, version, number("SELECT count(*) FROM sqlite_schema")?) == (0, 0, 0) {
        return Ok(0);
    }
    let version =
        usize::try_from(version).ok().filter(|&it| it > 0 && application == APPLICATION_ID);
    let version = version.ok_or_else(|| format!("it is not a Hostel store; {REMEDY}"))?;
    if version > MIGRATIONS.len() {
        return Err(format!(
            "it has format {version}, and this Hostel reads up to {}; upgrade Hostel",
            MIGRATIONS.len()
        ));
    }
    match db
        .query_row("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0))
        .map_err(damaged)?
    {
        verdict if verdict == "ok" => Ok(version),
        verdict => Err(format!("it is damaged ({}); {REMEDY}", verdict.replace('\n', " "))),
    }
}

/// Brings a store of an older version up to date, all at once or not at all.
pub(super) fn migrate(db: &mut Connection, version: usize) -> rusqlite::Result<()> {
    if version == MIGRATIONS.len() {
        return Ok(());
    }
    let transaction = db.transaction()?;
    MIGRATIONS[version..].iter().try_for_each(|step| transaction.execute_batch(step))?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", MIGRATIONS.len() as u32)?;
    transaction.commit()
}
