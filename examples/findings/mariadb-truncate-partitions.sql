-- recount explore --target mariadb --crashes 150 --confirm THIS_FILE
CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY) PARTITION BY HASH (id) PARTITIONS 3;
INSERT INTO t VALUES (), (), ();
RESTART;
TRUNCATE t;
