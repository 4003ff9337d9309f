#include "southbound/request_parser.h"

#include <fmt/format.h>
#include <google/protobuf/arena.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/io/gzip_stream.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>
#include <google/protobuf/message.h>
#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/proto_buffer_reader.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "proto/compat.h"

namespace pcc::southbound {
namespace {

namespace io = google::protobuf::io;

// No message of this size can reach a limit, so it is parsed without the copy.
constexpr size_t kSmallRequestBytes = 16 << 10;

// ByteBuffer is promised to be a pointer to the C structure, but has no accessor for this.
bool IsCompressed(const grpc::ByteBuffer& bytes) {
  static_assert(sizeof bytes == sizeof(void*));
  return (*reinterpret_cast<grpc_byte_buffer* const*>(&bytes))->data.raw.compression !=
         GRPC_COMPRESS_NONE;
}

// Feeds the parser a block at a time, until the request passes a limit.
class LimitedInput final : public io::CopyingInputStream {
 public:
  LimitedInput(io::ZeroCopyInputStream& source, const RequestLimits& limits,
               const google::protobuf::Arena& arena)
      : source_(source), limits_(limits), arena_(arena) {}

  int Read(void* buffer, int room) override {
    if (bytes_ > limits_.max_bytes) {
      excess_ = fmt::format("the message inflates to more than {} bytes", limits_.max_bytes);
    } else if (arena_.SpaceAllocated() > limits_.max_memory) {
      excess_ =
          fmt::format("the message takes more than {} MiB once parsed", limits_.max_memory >> 20);
    }
    if (!excess_.empty()) return -1;
    const void* data = nullptr;
    int size = 0;
    while (size == 0) {
      if (!source_.Next(&data, &size)) return 0;
    }
    if (size > room) source_.BackUp(size - room);
    size = std::min(size, room);
    std::memcpy(buffer, data, size);
    bytes_ += size;
    return size;
  }

  const std::string& excess() const { return excess_; }

 private:
  io::ZeroCopyInputStream& source_;
  const RequestLimits& limits_;
  const google::protobuf::Arena& arena_;
  size_t bytes_ = 0;
  std::string excess_;
};

Status Verdict(bool parsed, const Message& request) {
  if (parsed) return {};
  return {Status::kInvalidArgument,
          fmt::format("not a valid {}", FullNameOf(*request.GetDescriptor()))};
}

Status ParseWithin(io::ZeroCopyInputStream& source, const RequestLimits& limits, Message& request) {
  LimitedInput input(source, limits, *request.GetArena());
  io::CopyingInputStreamAdaptor blocks(&input);
  const bool parsed = request.ParseFromZeroCopyStream(&blocks);
  if (!input.excess().empty()) return {Status::kResourceExhausted, input.excess()};
  return Verdict(parsed, request);
}

}  // namespace

Status ParseRequest(grpc::ByteBuffer& bytes, const RequestLimits& limits, Message& request) {
  grpc::ProtoBufferReader reader(&bytes);
  if (!reader.status().ok()) return Verdict(false, request);
  if (IsCompressed(bytes)) {
    io::GzipInputStream inflated(&reader);
    const Status status = ParseWithin(inflated, limits, request);
    return status.ok() ? Verdict(inflated.ZlibErrorCode() == Z_STREAM_END, request) : status;
  }
  if (bytes.Length() > kSmallRequestBytes) return ParseWithin(reader, limits, request);
  return Verdict(request.ParseFromZeroCopyStream(&reader), request);
}

}  // namespace pcc::southbound
