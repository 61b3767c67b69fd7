// Internal.
#pragma once

#include <google/protobuf/arena.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include <algorithm>
#include <memory>

#include "surefoot/v1/service.pb.h"

namespace surefoot::library {

// Null if the bytes are no response. All its parts lie in one block of memory, which saves three
// dozen allocations an estimate.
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

// The last of a response's `items`, or null. It keeps the response's memory alive instead of being
// copied, unless that would keep many others alive too.
template <typename Item>
std::shared_ptr<const Item> LastOf(const google::protobuf::RepeatedPtrField<Item>& items,
                                   const std::shared_ptr<const v1::StreamResponse>& response) {
  if (items.empty()) return nullptr;
  if (items.size() == 1 && response->scans().empty()) return {response, &items[0]};
  return std::make_shared<const Item>(*items.rbegin());
}

}  // namespace surefoot::library
