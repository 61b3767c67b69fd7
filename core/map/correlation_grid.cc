#include "core/map/correlation_grid.h"

#include <algorithm>
#include <cstring>

namespace surefoot::map {
namespace {

constexpr uint8_t kOnWall = 3;
constexpr uint8_t kBesideWall = 2;
constexpr size_t kSpotsPerByte = 255 / kOnWall;

constexpr size_t kTileCells = size_t{CorrelationGrid::kTile} * CorrelationGrid::kTile;
using Row = uint8_t __attribute__((vector_size(CorrelationGrid::kTile)));

// A spot's values under a row of translations lie side by side, so one addition serves the whole
// row.
void SumTile(const uint8_t* corner, ptrdiff_t side, std::span<const int> spots,
             std::array<uint8_t, kTileCells>& sums) {
  constexpr ptrdiff_t kRowsAtOnce = 4;
  for (ptrdiff_t first = 0; first < CorrelationGrid::kTile; first += kRowsAtOnce) {
    std::array<Row, kRowsAtOnce> rows{};
    for (const int spot : spots) {
      for (ptrdiff_t r = 0; r < kRowsAtOnce; ++r) {
        Row values;
        std::memcpy(&values, corner + spot + (first + r) * side, sizeof values);
        rows[r] += values;
      }
    }
    std::memcpy(&sums[first * CorrelationGrid::kTile], rows.data(), sizeof rows);
  }
}

}  // namespace

CorrelationGrid::CorrelationGrid(float cell_m, float reach_m, int tiles)
    : cell_m_(cell_m),
      reach_m_(reach_m),
      tiles_(tiles),
      side_(2 * static_cast<int>(reach_m / cell_m + 3) + tiles * kTile),
      cells_(static_cast<size_t>(side_) * side_) {}

void CorrelationGrid::Clear() { std::ranges::fill(cells_, 0); }

int CorrelationGrid::IndexOf(const Eigen::Vector2f& spot) const {
  const auto side = static_cast<float>(side_);
  const Eigen::Array2f at = spot.array() / cell_m_ + side / 2;
  if (!(at.minCoeff() >= 1 && at.maxCoeff() < side - 1)) return -1;
  return static_cast<int>(at.y()) * side_ + static_cast<int>(at.x());
}

void CorrelationGrid::Draw(const Spots& walls) {
  for (const Eigen::Vector2f& wall : walls) {
    const int index = IndexOf(wall);
    if (index < 0) continue;
    for (const int row : {index - side_, index, index + side_}) {
      for (const int each : {row - 1, row, row + 1})
        cells_[each] = std::max(cells_[each], kBesideWall);
    }
    cells_[index] = kOnWall;
  }
}

bool CorrelationGrid::Has(const Eigen::Vector2f& spot) const {
  const int index = IndexOf(spot);
  return index >= 0 && cells_[index] > 0;
}

CorrelationGrid::Stencil CorrelationGrid::Cut(const Spots& spots, double yaw) const {
  const Eigen::Matrix2f turn = Eigen::Rotation2Df(static_cast<float>(yaw)).toRotationMatrix();
  Stencil stencil;
  for (const Eigen::Vector2f& spot : spots) {
    if (spot.norm() <= reach_m_) stencil.push_back(IndexOf(turn * spot));
  }
  return stencil;
}

CorrelationGrid::Peak CorrelationGrid::Best(const Stencil& stencil, float least) const {
  const float full = static_cast<float>(kOnWall * std::max<size_t>(stencil.size(), 1));
  Peak peak;
  std::array<uint8_t, kTileCells> part;
  std::array<uint16_t, kTileCells> sums;
  for (int tile = 0; tile < tiles_ * tiles_; ++tile) {
    const int x = kTile * (tile % tiles_) - kTile * tiles_ / 2;
    const int y = kTile * (tile / tiles_) - kTile * tiles_ / 2;
    sums.fill(0);
    uint16_t most = 0;
    std::span<const int> rest = stencil;
    // Most tiles are seen to be hopeless after the first few spots.
    for (size_t count = std::min(stencil.size() / 3 + 1, kSpotsPerByte); !rest.empty();
         count = kSpotsPerByte) {
      count = std::min(count, rest.size());
      SumTile(cells_.data() + ptrdiff_t{y} * side_ + x, side_, rest.first(count), part);
      rest = rest.subspan(count);
      for (size_t i = 0; i < kTileCells; ++i) most = std::max(most, sums[i] += part[i]);
      if (static_cast<float>(most + kOnWall * rest.size()) <= std::max(least, peak.score) * full) {
        most = 0;
        break;
      }
    }
    if (most == 0) continue;
    const auto at = static_cast<int>(std::ranges::find(sums, most) - sums.begin());
    peak = {static_cast<float>(most) / full,
            cell_m_ * Eigen::Vector2i(x + at % kTile, y + at / kTile).cast<float>()};
  }
  return peak;
}

}  // namespace surefoot::map
