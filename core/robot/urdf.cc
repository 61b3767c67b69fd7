#include "core/robot/urdf.h"

#include <console_bridge/console.h>
#include <tinyxml2.h>
#include <urdf_parser/urdf_parser.h>

#include <map>
#include <mutex>

#include "absl/strings/match.h"
#include "core/base/status.h"

namespace surefoot::robot {
namespace {

// urdfdom gives its reasons only to a process-wide logger.
class ErrorCapture final : public console_bridge::OutputHandler {
 public:
  ErrorCapture() { console_bridge::useOutputHandler(this); }
  ~ErrorCapture() override { console_bridge::restorePreviousOutputHandler(); }
  void log(const std::string& text, console_bridge::LogLevel level, const char*, int) override {
    if (level >= console_bridge::CONSOLE_BRIDGE_LOG_ERROR && first.empty()) first = text;
  }
  std::string first;

 private:
  static inline std::mutex mutex_;
  std::lock_guard<std::mutex> lock_{mutex_};
};

bool DeeperThan(const tinyxml2::XMLNode& node, int depth) {
  for (const auto* child = node.FirstChildElement(); child; child = child->NextSiblingElement()) {
    if (depth == 0 || DeeperThan(*child, depth - 1)) return true;
  }
  return false;
}

// Both XML parsers compare each attribute of a tag with all the others.
absl::Status CheckAttributes(std::string_view xml) {
  for (size_t at = xml.find('<'); at < xml.size(); at = xml.find('<', at)) {
    const std::string_view tag = xml.substr(at);
    if (tag.starts_with("<!") || tag.starts_with("<?")) {
      at = xml.find(tag.starts_with("<!--")        ? "-->"
                    : tag.starts_with("<![CDATA[") ? "]]>"
                    : tag[1] == '?'                ? "?>"
                                                   : ">",
                    at + 2);
      continue;
    }
    for (int count = 0; at < xml.size() && xml[at] != '>'; ++at) {
      if (xml[at] == '"' || xml[at] == '\'')
        at = std::min(xml.find(xml[at], at + 1), xml.size() - 1);
      if (xml[at] == '=' && ++count > kMaxUrdfAttributes) {
        return base::BadInput("robot.urdf, line ", 1 + std::ranges::count(xml.substr(0, at), '\n'),
                              ": a tag has more than ", kMaxUrdfAttributes,
                              " attributes. Remove what is not part of the robot.");
      }
    }
  }
  return absl::OkStatus();
}

// urdfdom names no lines, recurses without limit, and leaks or hangs on links that form a loop.
absl::Status CheckXml(const std::string& xml) {
  SUREFOOT_RETURN_IF_ERROR(CheckAttributes(xml));
  tinyxml2::XMLDocument document;
  if (document.Parse(xml.data(), xml.size()) != tinyxml2::XML_SUCCESS) {
    return base::BadInput("robot.urdf, line ", document.ErrorLineNum(), ": not well-formed XML (",
                          document.ErrorName(), "). Check the file with check_urdf.");
  }
  if (DeeperThan(document, kMaxUrdfDepth)) {
    return base::BadInput("robot.urdf: its elements nest more than ", kMaxUrdfDepth,
                          " deep. Remove what is not part of the robot.");
  }
  const tinyxml2::XMLElement* robot = document.FirstChildElement("robot");
  if (robot == nullptr)
    return base::BadInput("robot.urdf: it has no <robot> element. Is it a URDF?");
  std::map<std::string, std::string> parents;
  for (const auto* element = robot->FirstChildElement(); element;
       element = element->NextSiblingElement()) {
    if (absl::StartsWith(element->Name(), "xacro:")) {
      return base::BadInput(
          "robot.urdf, line ", element->GetLineNum(),
          ": this is a xacro file. Expand it first: xacro robot.xacro > robot.urdf");
    }
    const auto* parent = element->FirstChildElement("parent");
    const auto* child = element->FirstChildElement("child");
    if (std::string_view(element->Name()) != "joint" || !parent || !child ||
        !parent->Attribute("link") || !child->Attribute("link")) {
      continue;
    }
    const std::string name = child->Attribute("link");
    bool loop = !parents.emplace(name, parent->Attribute("link")).second;
    for (auto up = parents.find(name); !loop && up != parents.end();
         up = parents.find(up->second)) {
      loop = up->second == name;
    }
    if (loop) {
      return base::BadInput("robot.urdf, line ", element->GetLineNum(),
                            ": this joint closes a loop at '", name,
                            "'. A URDF must be a tree; remove the joint.");
    }
    if (std::ssize(parents) >= kMaxUrdfLinks) {
      return base::BadInput("robot.urdf: it has more than ", kMaxUrdfLinks,
                            " links. Keep those between the IMU and the feet.");
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::shared_ptr<const urdf::ModelInterface>> ParseUrdf(const std::string& xml) {
  if (xml.size() > kMaxUrdfBytes) {
    return base::BadInput("robot.urdf: it is larger than ", kMaxUrdfBytes >> 20,
                          " MiB. Remove its visual elements.");
  }
  SUREFOOT_RETURN_IF_ERROR(CheckXml(xml));
  ErrorCapture errors;
  std::shared_ptr<const urdf::ModelInterface> model;
  try {
    model = urdf::parseURDF(xml);
  } catch (const std::exception& exception) {
    errors.first = exception.what();
  }
  if (model == nullptr) {
    return base::BadInput("robot.urdf: ", errors.first, ". Check the file with check_urdf.");
  }
  return model;
}

}  // namespace surefoot::robot
