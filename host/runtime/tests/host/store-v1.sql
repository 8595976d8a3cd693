-- A store as format 1 wrote it, with every table, every key and every word that it can hold.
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

INSERT INTO packages VALUES
    ('a', 10007, 'a-stored.hostel', '{"name":"a","persistent":false,"ephemeral":false,"launcher":false,"target_sdk":null,"permissions":["probe.guarded"],"env":{"TOKEN":"secret"},"http":["a.example:8080"],"folders":{"/reference":"/srv/reference"}}'),
    ('old', 10008, 'old-stored.hostel', '{"name":"old","persistent":false,"ephemeral":false,"launcher":false,"target_sdk":25,"permissions":[],"env":{},"http":[],"folders":{}}'),
    ('instant', 10009, 'instant-stored.hostel', '{"name":"instant","persistent":false,"ephemeral":true,"launcher":false,"target_sdk":25,"permissions":[],"env":{},"http":[],"folders":{}}'),
    ('desktop', 10010, 'desktop-stored.hostel', '{"name":"desktop","persistent":false,"ephemeral":false,"launcher":true,"target_sdk":null,"permissions":[],"env":{},"http":[],"folders":{}}'),
    ('probe', 10011, 'probe-stored.hostel', '{"name":null,"persistent":true,"ephemeral":false,"launcher":false,"target_sdk":null,"permissions":[],"env":{},"http":[],"folders":{}}');
INSERT INTO standings VALUES
    ('a', '{"allowlisted":true,"background_op":"ignore","disabled":["Hidden"]}'),
    ('old', '{"allowlisted":false,"background_op":"allow","disabled":[]}'),
    ('desktop', '{"allowlisted":false,"background_op":"deny","disabled":[]}');
INSERT INTO settings VALUES ('a', 'Main.on-start-command', 'env TOKEN; read-file /reference/note');
INSERT INTO users VALUES (1, 10, 0), (2, 11, NULL);
INSERT INTO services VALUES
    ('a', 'Main', 0, 1, 1, 1, 4), ('a', 'Second', 10, 1, 0, 1, 1), ('a', 'Second', 11, 1, 0, 0, 1),
    ('old', 'Main', 0, 1, 0, 1, 1), ('instant', 'Main', 0, 1, 0, 1, 1);
INSERT INTO starts VALUES
    ('a', 'Second', 11, 1, 1, 0, '{"package":"a","component":"Second","action":null,"data":null,"mime_type":null,"categories":[],"extras":{},"flags":[],"user":11}'),
    ('a', 'Main', 0, 4, 0, 1, '{"package":"a","component":"Main","action":"work","data":"https://a.example/","mime_type":"text/plain","categories":["c"],"extras":{"boolean":{"boolean":true},"bytes":{"bytes":[0,255]},"integer":{"integer":-1},"real":{"real":"0.5"},"text":{"text":"é"},"texts":{"texts":["x"]}},"flags":["from-background","new-task"],"user":0}');
INSERT INTO reports VALUES
    (1, 0, 1, 1767225600000, '{"time_ms":1.5,"package":"a","process":"a","component":null,"user":0,"event":"process-death","pid":2,"reason":"crash","cause":"boom","stack":["main"],"output":["last words"]}'),
    (2, 0, 2, 1767225620000, '{"time_ms":20000.0,"package":"a","process":"a","component":null,"user":0,"event":"anr","pid":3,"culprit":{"package":"a","process":"a","component":null,"user":0},"reason":"executing","limit_ms":20000.0,"callback":"Main.on-create","waiting_for":["b"],"stack":["main"],"silent":true}'),
    (3, 1, 1, 1767225630000, '{"time_ms":30000.0,"package":"a","process":null,"component":"Main","user":0,"event":"start-dropped","id":3,"intent":{"package":"a","component":"Main","action":"lost","data":null,"mime_type":null,"categories":[],"extras":{},"flags":[],"user":null},"reason":"delivery-limit"}'),
    (4, 0, 3, 1767225640000, '{"time_ms":40000.0,"package":"a","process":"a","component":null,"user":0,"event":"process-death","pid":4,"reason":"launch-failed","cause":"trap","stack":[],"output":[]}'),
    (5, 0, 4, 1767225650000, '{"time_ms":50000.0,"package":"a","process":"a:remote","component":null,"user":10,"event":"anr","pid":5,"culprit":{"package":"a","process":"a:remote","component":null,"user":10},"reason":"foreground","limit_ms":5000.0,"callback":"start-foreground","waiting_for":[],"stack":[],"silent":false}'),
    (6, 0, 5, 1767225660000, '{"time_ms":60000.0,"package":"a","process":"a:remote","component":null,"user":10,"event":"anr","pid":6,"culprit":{"package":"a","process":"a:remote","component":null,"user":10},"reason":"launch","limit_ms":10000.0,"callback":"instantiation","waiting_for":[],"stack":[],"silent":false}'),
    (7, 1, 2, 1767225670000, '{"time_ms":70000.0,"package":"a","process":null,"component":"Main","user":0,"event":"start-dropped","id":2,"intent":{"package":"a","component":"Main","action":null,"data":null,"mime_type":null,"categories":[],"extras":{"a":{"real":"NaN"},"b":{"real":"-inf"},"c":{"real":"1e300"}},"flags":[],"user":null},"reason":"brought-down"}');
