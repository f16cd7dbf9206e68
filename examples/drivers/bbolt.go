// GO111MODULE=off GOPATH=/usr/share/gocode go build bbolt.go
package main

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"os"
	"strings"

	bolt "go.etcd.io/bbolt"
)

func unhex(word string) []byte { bytes, _ := hex.DecodeString(word); return bytes }
func show(bytes []byte) string { return map[bool]string{true: "-"}[len(bytes) == 0] + hex.EncodeToString(bytes) }

func main() {
	var db *bolt.DB
	for input := bufio.NewReader(os.Stdin); ; {
		line, err := input.ReadString('\n')
		if err != nil {
			return
		}
		words, answer := strings.SplitN(strings.TrimSuffix(line, "\n"), " ", 3), "ok"
		work := func(tx *bolt.Tx) (err error) {
			switch rows := tx.Bucket([]byte("kv")); words[0] {
			case "open":
				_, err = tx.CreateBucketIfNotExists([]byte("kv"))
			case "put":
				err = rows.Put(unhex(words[1]), unhex(words[2]))
			case "delete":
				err = rows.Delete(unhex(words[1]))
			case "next":
				id, _ := rows.NextSequence()
				answer = fmt.Sprint("ok ", id)
			case "get":
				if answer = "none"; rows.Get(unhex(words[1])) != nil {
					answer = "ok " + show(rows.Get(unhex(words[1])))
				}
			case "scan":
				rows.ForEach(func(k, v []byte) error { fmt.Println("= row", show(k), show(v)); return nil })
			}
			return err
		}
		switch words[0] {
		case "hello":
			answer = "ok next ordered"
		case "close":
			err = db.Close()
		case "get", "scan":
			err = db.View(work)
		case "open":
			if db, err = bolt.Open(words[2]+"/db", 0o600, nil); err != nil {
				break
			}
			fallthrough
		default:
			err = db.Update(work)
		}
		if err != nil {
			answer = "error " + err.Error()
		}
		fmt.Println("=", answer)
	}
}
