// Internal.
#pragma once

#include <google/protobuf/arena.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include <algorithm>
#include <memory>

#include "surefoot/v1/service.pb.h"

namespace surefoot::library {

// Parses into a protobuf arena, which saves three dozen allocations an estimate. Null if the bytes
// do not parse.
inline std::shared_ptr<const v1::StreamResponse> ParseResponse(grpc::ByteBuffer& bytes) {
  constexpr size_t kParsedPerByte = 3;
  constexpr size_t kLargestBlock = size_t{1} << 20;
  google::protobuf::ArenaOptions options;
  options.start_block_size = options.max_block_size =
      std::clamp(kParsedPerByte * bytes.Length(), options.start_block_size, kLargestBlock);
  const auto arena = std::make_shared<google::protobuf::Arena>(options);
  auto* response = google::protobuf::Arena::CreateMessage<v1::StreamResponse>(arena.get());
  if (!grpc::SerializationTraits<v1::StreamResponse>::Deserialize(&bytes, response).ok())
    return nullptr;
  return {arena, response};
}

// The last of a response's `items`, or null. That of a small response is not copied, and keeps the
// response alive instead.
template <typename Item>
std::shared_ptr<const Item> LastOf(const google::protobuf::RepeatedPtrField<Item>& items,
                                   const std::shared_ptr<const v1::StreamResponse>& response) {
  if (items.empty()) return nullptr;
  constexpr size_t kSmallResponseBytes = 16384;
  if (response->GetArena()->SpaceAllocated() <= kSmallResponseBytes && response->scans().empty())
    return {response, &*items.rbegin()};
  return std::make_shared<const Item>(*items.rbegin());
}

}  // namespace surefoot::library
