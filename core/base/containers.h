// cereal, and the containers that it does not know.
#pragma once

#define CEREAL_SERIALIZE_FUNCTION_NAME Serialize

#include <Eigen/Core>
#include <cereal/archives/binary.hpp>
#include <cereal/types/array.hpp>
#include <cereal/types/bitset.hpp>
#include <cereal/types/chrono.hpp>
#include <cereal/types/deque.hpp>
#include <cereal/types/map.hpp>
#include <cereal/types/set.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/variant.hpp>
#include <cereal/types/vector.hpp>
#include <optional>

#include "absl/container/inlined_vector.h"
#include "core/base/as_bytes.h"
#include "core/base/fields.h"
#include "core/base/ring.h"

namespace cereal {

// Writes `size`, or reads one in its place.
template <typename Archive>
size_t SerializeSize(Archive& archive, uint64_t size) {
  archive(size);
  return size;
}

template <typename Archive, typename Scalar, int Rows, int Columns>
void Serialize(Archive& archive, Eigen::Matrix<Scalar, Rows, Columns>& matrix) {
  archive(binary_data(matrix.data(), sizeof(Scalar) * Rows * Columns));
}

// cereal's own always calls emplace; see MakeDefault.
template <typename Archive, typename T>
void Serialize(Archive& archive, std::optional<T>& item) {
  bool empty = !item;
  archive(empty);
  if (empty) return item.reset();
  if constexpr (Archive::is_loading::value) surefoot::MakeDefault(item);
  archive(*item);
}

template <typename Archive, typename T, size_t N>
void Serialize(Archive& archive, absl::InlinedVector<T, N>& items) {
  items.resize(SerializeSize(archive, items.size()));
  for (T& item : items) archive(item);
}

template <typename Archive, typename T>
void Serialize(Archive& archive, surefoot::Ring<T>& items) {
  const size_t size = SerializeSize(archive, items.size());
  items.resize(size);
  for (size_t i = 0; i < size; ++i) archive(items[i]);
}

template <typename Archive, typename T>
void Serialize(Archive& archive, surefoot::AsBytes<T>& bytes) {
  bytes.items.resize(SerializeSize(archive, bytes.items.size()));
  if (!bytes.items.empty())
    archive(binary_data(static_cast<void*>(bytes.items.data()), sizeof(T) * bytes.items.size()));
}

}  // namespace cereal
