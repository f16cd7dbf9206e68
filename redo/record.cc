#include "redo/record.h"

#include "base/error.h"

namespace recount::redo {
namespace {

constexpr uint64_t kCounterTag = 1;
constexpr uint64_t kCommitTag = 2;

template <class T>
void append_tagged(std::string& payload, uint64_t tag, const T& record) {
  Encoder encoder(payload);
  encoder.put(tag);
  encoder.put(record);
}

}  // namespace

void append_record(std::string& payload, const CounterRecord& record) {
  append_tagged(payload, kCounterTag, record);
}

void append_record(std::string& payload, const CommitRecord& record) {
  append_tagged(payload, kCommitTag, record);
}

std::vector<Record> decode_records(std::string_view payload) {
  std::vector<Record> records;
  for (Decoder decoder(payload); !decoder.done();) {
    switch (const auto tag = decoder.take<uint64_t>()) {
      case kCounterTag: records.emplace_back(decoder.take<CounterRecord>()); break;
      case kCommitTag: records.emplace_back(decoder.take<CommitRecord>()); break;
      default: fail(Error::Kind::damage, "malformed record: unknown type {}", tag);
    }
  }
  return records;
}

}  // namespace recount::redo
