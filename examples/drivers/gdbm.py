#!/usr/bin/python3
"""A driver with no help from recount, for GNU dbm. It needs Debian's python3-gdbm."""

import dbm.gnu
import sys


def unhex(word: str) -> bytes:
    return b"" if word == "-" else bytes.fromhex(word)


def main() -> None:
    for line in sys.stdin:
        verb, *words = line.rstrip("\n").split(" ", 2)
        answer = "ok"
        try:
            if verb == "hello":
                answer = "ok sync compact kill=sync power=sync"
            elif verb == "open":
                db = dbm.gnu.open(f"{words[1]}/db", "c")
            elif verb == "put":
                db[unhex(words[0])] = unhex(words[1])
            elif verb == "delete" and unhex(words[0]) in db:
                del db[unhex(words[0])]
            elif verb == "get":
                value = db.get(unhex(words[0]))
                answer = "none" if value is None else f"ok {value.hex() or '-'}"
            elif verb == "scan":
                for key in db.keys():
                    print("= row", key.hex() or "-", db[key].hex() or "-")
            elif verb == "sync":
                db.sync()
            elif verb == "compact":
                db.reorganize()
            elif verb == "close":
                db.close()
        except (OSError, KeyError) as error:
            answer = f"error {error!r}"
        print("=", answer, flush=True)


main()
