-- recount explore --target mysql --server PATH --crash power --crashes 40 --confirm THIS_FILE
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY);
INSERT INTO t VALUES ();
RENAME TABLE t TO u;
INSERT INTO u VALUES ();
