// A part of the state that belongs to a sensor. The sensor names it and its measurements open it,
// so a session without that sensor never carries it. Both estimators treat it by its kind alone.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "core/base/public_types.h"

namespace surefoot::model {

enum class BlockKind : uint8_t {
  // The numbers are stored.
  kFrame = 0,   // A pose in the world, with an invariant error: a rotation, then a translation.
  kValues = 2,  // Three numbers that stay as they are when the world turns, such as a lever arm.
};

struct BlockId {
  static BlockId Named(const std::string& text, BlockKind kind = BlockKind::kValues) {
    BlockId id = {.kind = kind};
    text.copy(id.name.data(), id.name.size());
    return id;
  }

  std::array<char, 15> name{};  // It is stored, so it never changes.
  BlockKind kind = BlockKind::kValues;
  bool operator==(const BlockId&) const = default;

  void Serialize(base::Archive archive) {
    std::string text(name.begin(), std::find(name.begin(), name.end(), '\0'));
    archive.Lasting("name", text);
    archive.Lasting("kind", kind);
    text.resize(name.size());
    text.copy(name.data(), name.size());
  }
};

struct Block {
  bool is_frame() const { return id.kind == BlockKind::kFrame; }
  int size() const { return is_frame() ? 6 : 3; }

  BlockId id;
  int index = 0;  // Where it starts in the error.
  Pose value;     // A frame is relative to State::origin. Values use only the position.
  // Not zero for the change of a setting: how far out it may be, if it is out at all.
  Vector3 first_std = Vector3::Zero();
  Vector3 first_value = Vector3::Zero();
  bool shown = true;  // Whether the motion has been such that its value means anything.
  bool maybe_right =
      true;  // False once the setting is known to be wrong, and only roughly replaced.

  void Serialize(base::Archive archive) {
    archive.Lasting("id", id);
    archive.Lasting("index", index);
    archive.Lasting("value", value);
    archive.Lasting("first_std", first_std);
    archive.Lasting("first_value", first_value);
    archive.Lasting("shown", shown);
    archive.Lasting("maybe_right", maybe_right);
  }
};

}  // namespace surefoot::model
