//! The store, in SQLite.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use hostel_core::{Error, ErrorKind};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::reserve::Reserve;
use super::schema::{self, Problem};
use super::{Backend, Contents, Flusher, Purpose, Write, rows};
use crate::base::error::SetupError;
use crate::base::events::Report;
use crate::base::home::sync_folder;

/// What an accepted start, an install or a setting survives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// The death of the host's process, however sudden. A power cut or a kernel crash may take back
    /// the latest requests, but leaves the store whole, as it was at some earlier moment.
    HostCrash,
    /// A power cut too, if the disk honours a flush. Each request that is stored then blocks its
    /// caller for one. Requests from several threads share a flush, and nothing else waits for it.
    PowerLoss,
}

pub(crate) struct Sqlite {
    db: Connection,
    reserve: Reserve,
    flusher: Arc<Flusher>,
}

impl Sqlite {
    /// Opens or creates the store, and reads it. One that is refused has not been written to.
    pub(crate) fn open(
        path: &Path,
        durability: Durability,
    ) -> Result<(Self, Contents), SetupError> {
        create_private_file(path).map_err(SetupError::io(path))?;
        let mut reserve = Reserve::beside(path);
        // Only a running host can stop or uninstall what has filled the disk.
        let (db, contents) = loop {
            match connect(path) {
                Err(problem) if problem.may_be_full_disk() && reserve.give_up_part() => {}
                opened => break opened.map_err(|problem| problem.at(path))?,
            }
        };
        reserve.refill();
        let mut log = path.as_os_str().to_owned();
        log.push("-wal");
        let log = File::options().write(true).open(&log).map_err(SetupError::io(&log))?;
        path.parent().map_or(Ok(()), sync_folder).map_err(SetupError::io(path))?;
        let flusher = Arc::new(Flusher::new(log, durability == Durability::PowerLoss));
        Ok((Self { db, reserve, flusher }, contents))
    }

    /// Writes a whole copy of a store, which may be in use, and returns what is in the copy.
    pub(crate) fn copy(from: &Path, to: &Path) -> Result<Contents, SetupError> {
        let copy = || {
            let flags = OpenFlags::default().difference(OpenFlags::SQLITE_OPEN_CREATE);
            let db = Connection::open_with_flags(from, flags)?;
            db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            schema::inspect(&db)?;
            Ok::<_, Problem>(db.execute("VACUUM INTO ?", [to.to_string_lossy()])?)
        };
        create_private_file(to).map_err(SetupError::io(to))?;
        copy().map_err(|problem| {
            let culprit = if problem.is_full_disk() { to } else { from };
            problem.at(culprit)
        })?;
        let read = || read_up_to_date(&mut Connection::open(to)?);
        read().map_err(|problem| problem.at(to))
    }

    fn transact(&mut self, writes: &[Write]) -> Result<(), Problem> {
        let transaction = self.db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        writes.iter().try_for_each(|write| rows::apply(&transaction, write))?;
        transaction.commit()?;
        self.flusher.note_commit();
        Ok(())
    }

    /// A log that has been copied into the database is written again from its start.
    fn rewind_log(&self) -> bool {
        self.db.query_row("PRAGMA wal_checkpoint(RESTART)", [], |row| row.get(0)) == Ok(0)
    }
}

fn connect(path: &Path) -> Result<(Connection, Contents), Problem> {
    let mut db = Connection::open(path)?;
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    let contents = read_up_to_date(&mut db)?;
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
    db.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA fullfsync = ON",
    )?;
    // The first read makes the log.
    db.query_row("PRAGMA user_version", [], |_| Ok(()))?;
    // A write is made under the supervisor's lock, so a wait for another program would stall all.
    db.busy_timeout(Duration::ZERO)?;
    db.set_prepared_statement_cache_capacity(32);
    Ok((db, contents))
}

/// Migrates a store and reads it, or else leaves it as it was.
fn read_up_to_date(db: &mut Connection) -> Result<Contents, Problem> {
    let transaction = db.transaction()?;
    schema::migrate(&transaction, schema::inspect(&transaction)?)?;
    let contents = rows::read(&transaction)?;
    transaction.commit()?;
    Ok(contents)
}

impl Backend for Sqlite {
    fn write(&mut self, writes: &[Write], purpose: Purpose) -> Result<(), Error> {
        let refuse =
            |why| ErrorKind::Unavailable.because(format!("cannot write to the store: {why}"));
        if purpose == Purpose::Add && !self.reserve.refill() {
            return Err(refuse(
                "its disk is full; free some space, or stop or uninstall an app".into(),
            ));
        }
        let mut may_rewind = true;
        loop {
            let Err(problem) = self.transact(writes) else { return Ok(()) };
            let has_made_room = problem.may_be_full_disk()
                && purpose == Purpose::Remove
                && (self.reserve.give_up_part()
                    || (std::mem::take(&mut may_rewind) && self.rewind_log()));
            if !has_made_room {
                return Err(refuse(problem.to_string()));
            }
        }
    }

    fn reports(&self) -> Result<Vec<Report>, Error> {
        rows::read_reports(&self.db).map_err(|error| {
            ErrorKind::Unavailable
                .because(format!("cannot read the store: {}", Problem::from(error)))
        })
    }

    fn flusher(&self) -> Arc<Flusher> {
        self.flusher.clone()
    }
}

/// It holds settings and environment variables, which may be secrets.
fn create_private_file(path: &Path) -> std::io::Result<()> {
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.append(true).create(true).open(path).map(drop)
}
