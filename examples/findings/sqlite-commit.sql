-- recount explore --target sqlite --crash power --confirm THIS_FILE
CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT);
INSERT INTO t DEFAULT VALUES;
