-- A store as format 1 wrote it.
PRAGMA application_id = 1215525996;
PRAGMA user_version = 1;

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

INSERT INTO packages VALUES ('a', 10007, 'a-stored.hostel', '{"name":"a","persistent":false,"ephemeral":false,"launcher":false,"target_sdk":25,"permissions":["probe.guarded"],"env":{"TOKEN":"secret"},"http":[],"folders":{}}');
INSERT INTO standings VALUES ('a', '{"allowlisted":true,"background_op":"ignore","disabled":["Hidden"]}');
INSERT INTO settings VALUES ('a', 'Main.on-start-command', 'env TOKEN');
INSERT INTO users VALUES (1, 10, 0);
INSERT INTO services VALUES ('a', 'Main', 0, 1, 1, 1, 4), ('a', 'Second', 10, 1, 0, 1, 1);
INSERT INTO starts VALUES ('a', 'Main', 0, 4, 0, 1, '{"package":"a","component":"Main","action":"work","data":"https://a.example/","mime_type":"text/plain","categories":["c"],"extras":{"boolean":{"boolean":true},"bytes":{"bytes":[0,255]},"integer":{"integer":-1},"real":{"real":"0.5"},"text":{"text":"é"},"texts":{"texts":["x"]}},"flags":["from-background"],"user":null}');
INSERT INTO reports VALUES
    (1, 0, 1, 1767225600000, '{"time_ms":1.5,"package":"a","process":"a","component":null,"user":0,"event":"process-death","pid":2,"reason":"crash","cause":"boom","stack":["main"],"output":["last words"]}'),
    (2, 0, 2, 1767225620000, '{"time_ms":20000.0,"package":"a","process":"a","component":null,"user":0,"event":"anr","pid":3,"culprit":{"package":"a","process":"a","component":null,"user":0},"reason":"executing","limit_ms":20000.0,"callback":"Main.on-create","waiting_for":["b"],"stack":["main"],"silent":true}'),
    (3, 1, 1, 1767225630000, '{"time_ms":30000.0,"package":"a","process":null,"component":"Main","user":0,"event":"start-dropped","id":3,"intent":{"package":"a","component":"Main","action":"lost","data":null,"mime_type":null,"categories":[],"extras":{},"flags":[],"user":null},"reason":"delivery-limit"}');
