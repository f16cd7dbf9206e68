-- recount explore --target postgres --crash power --crashes 120 --confirm THIS_FILE
CREATE UNLOGGED TABLE t (id SERIAL PRIMARY KEY, c TEXT);
INSERT INTO t DEFAULT VALUES;
