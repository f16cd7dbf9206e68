// Puts a store behind recount's driver protocol. Derive from Driver, and return serve() from
// main(). A method reports an error by throwing. This header needs only C++17 and POSIX.

#pragma once

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace recount {

class Driver {
 public:
  struct Write {
    std::string key;
    std::optional<std::string> value;  // none for a deletion
  };
  using Visit = std::function<void(std::string_view key, std::string_view value)>;

  virtual ~Driver() = default;

  // What the store has and promises, such as "batch sync power=sync ordered".
  virtual std::string hello() = 0;
  // Creates or recovers the store. One directory always gets the same seed, to draw options from.
  virtual void open(uint64_t seed, const std::string& directory) = 0;
  // It has to let go of every file, since open() may follow on another state.
  virtual void close() = 0;
  // All or none. There is just one unless hello() says "batch".
  virtual void write(const std::vector<Write>& writes) = 0;
  virtual std::optional<std::string> get(const std::string& key) = 0;
  virtual void scan(const Visit& visit) = 0;

  // Each is called only if hello() names it.
  virtual void sync() { throw std::logic_error("sync() is not overridden"); }
  virtual void compact() { throw std::logic_error("compact() is not overridden"); }
  virtual uint64_t next() { throw std::logic_error("next() is not overridden"); }

  // Answers requests until the input ends.
  int serve() {
    for (std::string_view line; !(line = read_line()).empty();) {
      std::string answer;
      try {
        respond(line, answer);
      } catch (const std::exception& error) {
        answer = std::string("= error ") + error.what();
        for (char& each : answer) each = each == '\n' ? ' ' : each;
      }
      answer += '\n';
      std::fwrite(answer.data(), 1, answer.size(), stdout);
      std::fflush(stdout);
    }
    return 0;
  }

 private:
  // It is valid until the next call.
  static std::string_view read_line() {
    static char* buffer = nullptr;
    static size_t capacity = 0;
    const auto length = ::getline(&buffer, &capacity, stdin);
    if (length <= 0) return {};
    return {buffer, static_cast<size_t>(length) - (buffer[length - 1] == '\n' ? 1 : 0)};
  }

  static std::string_view take_word(std::string_view& rest) {
    const std::string_view word = rest.substr(0, rest.find(' '));
    rest.remove_prefix(word.size() < rest.size() ? word.size() + 1 : word.size());
    return word;
  }

  static std::string from_hex(std::string_view hex) {
    const auto digit = [](char each) { return (each & 15) + (each > '9' ? 9 : 0); };
    std::string bytes(hex.size() / 2, '\0');
    for (size_t i = 0; i < bytes.size(); ++i)
      bytes[i] = static_cast<char>(digit(hex[2 * i]) * 16 + digit(hex[2 * i + 1]));
    return bytes;
  }

  static void add_hex(std::string& text, std::string_view bytes) {
    text += bytes.empty() ? " -" : " ";
    text.resize(text.size() + 2 * bytes.size());
    char* out = text.data() + text.size() - 2 * bytes.size();
    for (const char each : bytes) {
      *out++ = "0123456789abcdef"[(each >> 4) & 15];
      *out++ = "0123456789abcdef"[each & 15];
    }
  }

  static Write write_in(std::string_view line) {
    const bool puts = take_word(line) == "put";
    Write change{from_hex(take_word(line)), std::nullopt};
    if (puts) change.value = from_hex(line);
    return change;
  }

  void respond(std::string_view line, std::string& answer) {
    std::string_view rest = line;
    const std::string verb(take_word(rest));
    std::string result;
    if (verb == "hello") {
      result = " " + hello();
    } else if (verb == "open") {
      const uint64_t seed = std::stoull(std::string(take_word(rest)));
      open(seed, std::string(rest));
    } else if (verb == "put" || verb == "delete") {
      write({write_in(line)});
    } else if (verb == "batch") {
      std::vector<Write> writes(std::stoul(std::string(rest)));
      for (Write& each : writes) each = write_in(read_line());
      write(writes);
    } else if (verb == "get") {
      const std::optional<std::string> value = get(from_hex(rest));
      if (!value) return void(answer = "= none");
      add_hex(result, *value);
    } else if (verb == "scan") {
      scan([&](std::string_view key, std::string_view value) {
        add_hex(answer += "= row", key);
        add_hex(answer, value);
        answer += '\n';
      });
    } else if (verb == "next") {
      result = " " + std::to_string(next());
    } else if (verb == "sync") {
      sync();
    } else if (verb == "compact") {
      compact();
    } else if (verb == "close") {
      close();
    } else {
      throw std::invalid_argument("unknown request " + verb);
    }
    answer.append("= ok").append(result);
  }
};

}  // namespace recount
