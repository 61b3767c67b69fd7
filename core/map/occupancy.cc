#include "core/map/occupancy.h"

#include <zlib.h>

#include <algorithm>

namespace surefoot::map {

Ground FloorAt(float height_m) {
  const int code = kGroundAtZero + static_cast<int>(std::lrint(height_m / kGroundStepM));
  const bool fits = code > static_cast<int>(Ground::kDrop) && code <= UINT8_MAX;
  return fits ? static_cast<Ground>(code) : Ground::kPassed;
}

std::vector<Ground> Occupancy::Cells() const {
  std::vector<Ground> cells(grid.size());
  uLongf size = cells.size();
  if (uncompress(reinterpret_cast<Bytef*>(cells.data()), &size,
                 reinterpret_cast<const Bytef*>(deflated.data()), deflated.size()) != Z_OK)
    std::ranges::fill(cells, Ground::kUnknown);
  return cells;
}

void Occupancy::SetCells(std::span<const Ground> cells) {
  uLongf size = compressBound(cells.size());
  std::string bytes(size, '\0');
  compress(reinterpret_cast<Bytef*>(bytes.data()), &size,
           reinterpret_cast<const Bytef*>(cells.data()), cells.size());
  deflated = bytes.substr(0, size);
}

}  // namespace surefoot::map
