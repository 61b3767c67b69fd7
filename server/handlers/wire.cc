#include "server/handlers/wire.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include <span>

#include "core/base/status.h"
#include "proto/limits.h"

namespace surefoot::handlers {
namespace {

using google::protobuf::internal::WireFormatLite;
using google::protobuf::io::CodedInputStream;

// The bytes of all the fields that a path of field numbers leads to.
size_t BytesAt(CodedInputStream& input, std::span<const int> path) {
  size_t bytes = 0;
  while (const uint32_t tag = input.ReadTag()) {
    int size = 0;
    if (tag != WireFormatLite::MakeTag(path[0], WireFormatLite::WIRETYPE_LENGTH_DELIMITED)) {
      if (!WireFormatLite::SkipField(&input, tag)) break;
    } else if (!input.ReadVarintSizeAsInt(&size)) {
      break;
    } else if (path.size() == 1) {
      if (!input.Skip(size)) break;
      bytes += size;
    } else {
      const CodedInputStream::Limit limit = input.PushLimit(size);
      bytes += BytesAt(input, path.subspan(1));
      input.PopLimit(limit);
    }
  }
  return bytes;
}

size_t PointBytes(grpc::ByteBuffer& request) {
  constexpr std::array<int, 3> kPath = {v1::StreamRequest::kMeasurementsFieldNumber,
                                        v1::Measurement::kScanFieldNumber,
                                        v1::Scan::kPointsFieldNumber};
  constexpr std::array<int, 2> kMap = {v1::StreamRequest::kMeasurementsFieldNumber,
                                       v1::Measurement::kSetMapFieldNumber};
  constexpr std::array<int, 1> kPart = {v1::StreamRequest::kPartFieldNumber};
  const auto count = [&](std::span<const int> path) {
    grpc::ProtoBufferReader reader(&request);
    CodedInputStream input(&reader);
    return BytesAt(input, path);
  };
  return count(kPath) + count(kMap) + count(kPart);
}

absl::Status ParseIfSmall(grpc::ByteBuffer& bytes, size_t structured,
                          google::protobuf::Message& message) {
  if (structured > proto::kMaxStructuredBytes) {
    bytes.Clear();
    return absl::ResourceExhaustedError(absl::StrCat(
        "the request has ", structured, " bytes apart from scans' points, and may have ",
        proto::kMaxStructuredBytes, ". Send it in pieces."));
  }
  if (grpc::SerializationTraits<google::protobuf::Message>::Deserialize(&bytes, &message).ok())
    return absl::OkStatus();
  return base::BadInput("the request is not a ", message.GetTypeName(),
                        ", or has text that is not UTF-8. Check the client against service.proto.");
}

}  // namespace

absl::Status Parse(grpc::ByteBuffer& bytes, google::protobuf::Message& message) {
  return ParseIfSmall(bytes, bytes.Length(), message);
}

absl::Status Parse(grpc::ByteBuffer& bytes, v1::StreamRequest& request) {
  const size_t size = bytes.Length();
  return ParseIfSmall(bytes, size > proto::kMaxStructuredBytes ? size - PointBytes(bytes) : size,
                      request);
}

grpc::ByteBuffer Serialize(const google::protobuf::Message& message) {
  const grpc::Slice slice(message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(const_cast<uint8_t*>(slice.begin()));
  return {&slice, 1};
}

}  // namespace surefoot::handlers
