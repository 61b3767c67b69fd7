#include "client/logs/cloud_header.h"

#include <array>
#include <cstring>
#include <map>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"

namespace surefoot::logs {
namespace {

using Words = std::vector<std::string>;

// Takes the next line off `text`. Empty words at its end, or if the line has no end.
bool NextLine(std::string_view& text, Words& words) {
  const size_t end = text.find('\n');
  if (end == std::string_view::npos) return false;
  words =
      absl::StrSplit(std::string(text.substr(0, end)), absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
  text.remove_prefix(end + 1);
  return true;
}

// A double holds any product of counts without overflow. What is no count is larger than any limit.
double Count(const Words& words, size_t index) {
  uint32_t value = 0;
  return index < words.size() && absl::SimpleAtoi(words[index], &value) ? value : 1e18;
}

absl::Status Fits(const CloudLimits& limits, double points, double bytes, double available) {
  if (points > static_cast<double>(limits.points) || bytes > available ||
      bytes > static_cast<double>(limits.bytes)) {
    return base::BadInput("its header claims ", points, " points in ", bytes,
                          " bytes, which the file does not hold or which is more than ",
                          limits.points, " points. It is cut off or damaged.");
  }
  return absl::OkStatus();
}

absl::Status Malformed() {
  return base::BadInput(
      "its header is incomplete or contradicts itself. It is damaged, or of another format.");
}

}  // namespace

absl::Status CheckPcdHeader(std::string_view start, uint64_t file_size, const CloudLimits& limits) {
  std::string_view rest = start;
  std::map<std::string, Words> lines;
  for (Words words; !lines.contains("DATA");) {
    if (!NextLine(rest, words)) return Malformed();
    if (words.empty() || words[0].starts_with('#')) continue;
    // PCL matches keys by prefix and acts on each as it comes, so only the plain layout is safe.
    static const Words kKeys = {"VERSION", "FIELDS", "SIZE",      "TYPE",   "COUNT",
                                "WIDTH",   "HEIGHT", "VIEWPOINT", "POINTS", "DATA"};
    if (std::ranges::count(kKeys, words[0]) == 0 || !lines.emplace(words[0], words).second)
      return Malformed();
    if (lines.contains("POINTS") && words[0] != "POINTS" && words[0] != "DATA" &&
        words[0] != "VIEWPOINT")
      return Malformed();
  }
  const size_t fields = lines["FIELDS"].size();
  const bool counted = lines.contains("COUNT");
  if (fields < 2 || lines["SIZE"].size() != fields || lines["TYPE"].size() != fields ||
      lines["DATA"].size() < 2)
    return Malformed();
  double values = 0;
  double point_bytes = 0;
  double packed_bytes = 0;  // Padding is left out of compressed data.
  for (size_t i = 1; i < fields; ++i) {
    const double count = counted ? Count(lines["COUNT"], i) : 1;
    const double size = Count(lines["SIZE"], i);
    if (size != 1 && size != 2 && size != 4 && size != 8) return Malformed();
    values += count;
    point_bytes += count * size;
    if (lines["FIELDS"][i] != "_") packed_bytes += count * size;
  }
  const double points = Count(lines["POINTS"], 1);
  const auto body = static_cast<double>(file_size - (start.size() - rest.size()));
  const std::string& data = lines["DATA"][1];
  if (data == "ascii") {
    SUREFOOT_RETURN_IF_ERROR(Fits(limits, points, points * values * 2 - 1, body));
  } else if (data == "binary") {
    SUREFOOT_RETURN_IF_ERROR(Fits(limits, points, points * point_bytes, body));
  } else {
    std::array<uint32_t, 2> sizes{};  // Compressed, then not.
    if (data != "binary_compressed" || rest.size() < sizeof sizes) return Malformed();
    std::memcpy(sizes.data(), rest.data(), sizeof sizes);
    constexpr double kBestLzfRatio = 90;
    SUREFOOT_RETURN_IF_ERROR(Fits(limits, points, sizes[0], body - sizeof sizes));
    SUREFOOT_RETURN_IF_ERROR(Fits(limits, points, points * packed_bytes,
                                  std::min<double>(sizes[1], kBestLzfRatio * sizes[0])));
    if (sizes[1] > points * point_bytes) return Malformed();
  }
  if (Count(lines["WIDTH"], 1) * (lines.contains("HEIGHT") ? Count(lines["HEIGHT"], 1) : 1) !=
      points)
    return Malformed();
  return Fits(limits, points, points * point_bytes, static_cast<double>(limits.bytes));
}

absl::Status CheckPlyHeader(std::string_view start, uint64_t file_size, const CloudLimits& limits) {
  static const std::map<std::string, double> kSizes = {
      {"short", 2}, {"ushort", 2}, {"int16", 2}, {"uint16", 2},  {"int", 4},    {"uint", 4},
      {"int32", 4}, {"uint32", 4}, {"float", 4}, {"float32", 4}, {"double", 8}, {"float64", 8}};
  std::string_view rest = start;
  bool ascii = false;
  bool in_vertices = false;
  double points = 0;
  double elements = 0;
  double grid = 1;
  double least_bytes = 0;
  for (Words words; words.empty() || words[0] != "end_header";) {
    if (!NextLine(rest, words)) return Malformed();
    if (words.size() < 3) continue;
    if (words[0] == "format") ascii = words[1] == "ascii";
    if (words[0] == "obj_info" && words[1].starts_with("num_"))
      grid *= std::max(1., Count(words, 2));
    if (words[0] == "element") {
      elements = Count(words, 2);
      in_vertices = words[1] == "vertex";
      points = std::max(points, elements);
    }
    if (words[0] == "property") {
      // PCL sizes every point by the length of such a list.
      if (in_vertices && words[1] == "list")
        return base::BadInput("its vertices hold a list. Save it with scalar properties only.");
      least_bytes += elements * (ascii ? 2 : kSizes.contains(words[1]) ? kSizes.at(words[1]) : 1);
    }
  }
  if (grid > std::max(points, 1.)) return Malformed();
  return Fits(limits, points, least_bytes - (ascii ? 1 : 0),
              static_cast<double>(file_size - (start.size() - rest.size())));
}

}  // namespace surefoot::logs
