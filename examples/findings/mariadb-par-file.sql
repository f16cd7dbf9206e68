-- recount explore --target mariadb --crash power --crashes 60 --confirm THIS_FILE
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY) PARTITION BY HASH (id) PARTITIONS 2;
INSERT INTO t VALUES ();
