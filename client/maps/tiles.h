#pragma once

#include <Eigen/Core>
#include <array>
#include <map>
#include <memory>

namespace surefoot::maps {

// An endless grid that takes memory only where it has been written to. Not thread safe.
template <typename T>
class Tiles {
 public:
  static constexpr int kShift = 7;
  static constexpr int kSide = 1 << kShift;
  using Tile = std::array<T, size_t{kSide} * kSide>;

  T& At(int x, int y) {
    if (const Key key = KeyOf(x, y); last_ == nullptr || key != last_key_) {
      std::unique_ptr<Tile>& tile = tiles_[key];
      if (tile == nullptr) tile = std::make_unique<Tile>();
      last_ = tile.get();
      last_key_ = key;
    }
    return (*last_)[PlaceOf(x, y)];
  }

  T Get(int x, int y) const {
    const Tile* tile = Find(x, y);
    return tile == nullptr ? T() : (*tile)[PlaceOf(x, y)];
  }

  // The tile that holds a cell. Null if none does.
  const Tile* Find(int x, int y) const {
    if (const Key key = KeyOf(x, y); last_ == nullptr || key != last_key_) {
      const auto tile = tiles_.find(key);
      last_ = tile == tiles_.end() ? nullptr : tile->second.get();
      last_key_ = key;
    }
    return last_;
  }
  static size_t PlaceOf(int x, int y) { return (y & (kSide - 1)) * kSide + (x & (kSide - 1)); }

  // Calls `visit(x, y, value)` for each cell of each tile.
  template <typename Visit>
  void ForEach(const Visit& visit) const {
    for (const auto& [key, tile] : tiles_) {
      for (int i = 0; i < kSide * kSide; ++i)
        visit(key.first * kSide + i % kSide, key.second * kSide + i / kSide, (*tile)[i]);
    }
  }

 private:
  using Key = std::pair<int, int>;
  static Key KeyOf(int x, int y) { return {x >> kShift, y >> kShift}; }

  std::map<Key, std::unique_ptr<Tile>> tiles_;
  // The next cell is nearly always in the same tile.
  mutable Key last_key_;
  mutable Tile* last_ = nullptr;
};

}  // namespace surefoot::maps
