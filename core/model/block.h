// A part of the state that belongs to a sensor. The sensor names it and its aids open it, so a
// session without that sensor never carries it. Both estimators treat it by its kind alone.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "core/base/hand_over.h"

namespace surefoot {

enum class BlockKind : uint8_t {
  kFrame,        // A pose in the world, with an invariant error: a turn, then a shift.
  kWorldVector,  // Three numbers that turn when the world frame does.
  kValues,       // Three numbers that do not, such as a lever arm.
};

struct BlockId {
  std::array<char, 15> name{};  // It is stored, so it never changes.
  BlockKind kind = BlockKind::kValues;
  bool operator==(const BlockId&) const = default;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(name, kind);
  }
  void HandOver(Fields fields) {
    std::string text(name.begin(), std::find(name.begin(), name.end(), '\0'));
    fields("name", text);
    fields("kind", kind);
    text.resize(name.size());
    text.copy(name.data(), name.size());
  }
};

struct Block {
  bool is_frame() const { return id.kind == BlockKind::kFrame; }
  int size() const { return is_frame() ? 6 : 3; }

  BlockId id;
  int index = 0;  // Where it starts in the error.
  Pose value;     // A frame is relative to State::origin. The other kinds use only the position.
  // Not zero for the change of a setting: how far out it may be, if it is out at all.
  Vector3 first_std = Vector3::Zero();
  Vector3 first_value = Vector3::Zero();
  bool shown = true;  // Whether the motion has been such that its value means anything.

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(id, index, value, first_std, first_value, shown);
  }
  void HandOver(Fields fields) {
    fields("id", id);
    fields("index", index);
    fields("value", value);
    fields("first_std", first_std);
    fields("first_value", first_value);
    fields("shown", shown);
  }
};

}  // namespace surefoot
