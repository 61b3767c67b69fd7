#include "client/report/page.h"

#include <cmath>
#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"

namespace surefoot::report {

// page.html with its style and scripts, cut where the data goes. The build makes them.
extern const char* const kHtmlBeforeData;
extern const char* const kHtmlAfterData;

namespace {

using Json = nlohmann::json;

// Enough to draw, in few characters.
double Rounded(double value, int least_decimals) {
  constexpr int kDigits = 4;
  if (value == 0) return 0;
  const int decimals = std::clamp(
      kDigits - 1 - static_cast<int>(std::floor(std::log10(std::abs(value)))), least_decimals, 9);
  const double scale = std::pow(10., decimals);
  return std::round(value * scale) / scale;
}

template <size_t N>
Json Flat(const std::vector<std::array<double, N>>& points) {
  Json flat = Json::array();
  for (const auto& point : points) {
    if (!(std::abs(point[0]) < 1e15)) continue;
    for (const double value : point)
      flat.push_back(std::abs(value) < 1e15 ? Json(Rounded(value, 3)) : Json());
  }
  return flat;
}

template <typename Drawn>
Json ToJson(const std::vector<Drawn>& all) {
  constexpr std::array kStyles = {"line", "truth", "band", "dots", "rejected"};
  Json list = Json::array();
  for (const Drawn& each : all) {
    if (each.points.empty()) continue;
    list.push_back({{"label", each.label},
                    {"style", kStyles.at(static_cast<size_t>(each.style))},
                    {"hidden", each.hidden},
                    {"points", Flat(each.points)}});
  }
  return list;
}

Json ToJson(const Section& section) {
  Json json = {{"title", section.title},   {"note", section.note},
               {"tables", section.tables}, {"paths", ToJson(section.paths)},
               {"charts", Json::array()},  {"gait", nullptr},
               {"text", section.text}};
  json["map"] = {{"cell", section.map.cell_m}, {"cells", Json::array()}};
  Json& cells = json["map"]["cells"];
  for (const auto& cell : section.map.cells) {
    for (const int value : cell) cells.push_back(value);
  }
  for (const Chart& chart : section.charts) {
    if (Json lines = ToJson(chart.lines); !lines.empty())
      json["charts"].push_back(
          {{"title", chart.title}, {"unit", chart.unit}, {"lines", std::move(lines)}});
  }
  if (const auto& gait = section.gait)
    json["gait"] = {{"cell", gait->cell_s},
                    {"feet", gait->feet},
                    {"contact", gait->contact},
                    {"slip", gait->slip}};
  json["marks"] = Json::array();
  for (const Mark& mark : section.marks)
    json["marks"].push_back({{"kind", mark.kind == Mark::Kind::kFound ? "found" : "loop"},
                             {"at", mark.at},
                             {"to", mark.to}});
  return json;
}

}  // namespace

std::string ToHtml(const Page& page) {
  constexpr std::array kLevels = {"good", "doubtful", "bad"};
  Json json = {{"title", page.title},        {"level", kLevels.at(static_cast<size_t>(page.level))},
               {"verdict", page.verdict},    {"warnings", page.warnings},
               {"figures", Json::array()},   {"sections", Json::array()},
               {"episodes", Json::array()},  {"command", page.command},
               {"alignment", page.alignment}};
  constexpr std::array kKinds = {"untrusted", "offmap", "event"};
  for (const Episode& each : page.episodes) {
    json["episodes"].push_back({{"kind", kKinds.at(static_cast<size_t>(each.kind))},
                                {"start", Rounded(each.start, 3)},
                                {"end", Rounded(each.end, 3)},
                                {"name", each.name},
                                {"text", each.text}});
  }
  for (const auto& [label, value] : page.figures)
    json["figures"].push_back({{"label", label}, {"value", value}});
  for (const Section& section : page.sections) json["sections"].push_back(ToJson(section));
  // Without a '<' nothing can end the element that holds it.
  return absl::StrCat(kHtmlBeforeData,
                      absl::StrReplaceAll(json.dump(-1, ' ', true, Json::error_handler_t::replace),
                                          {{"<", "\\u003c"}}),
                      kHtmlAfterData);
}

}  // namespace surefoot::report
