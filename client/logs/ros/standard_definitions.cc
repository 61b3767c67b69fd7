#include "client/logs/ros/standard_definitions.h"

#include <algorithm>
#include <map>
#include <vector>

#include "absl/strings/str_cat.h"

namespace surefoot::ros {
namespace {

using FieldLines = std::vector<std::string>;

const std::map<std::string, FieldLines>& StandardTypes() {
  constexpr const char* kHeader = "std_msgs/Header header";
  static const std::map<std::string, FieldLines> kTypes = {
      {"builtin_interfaces/Time", {"int32 sec", "uint32 nanosec"}},
      {"std_msgs/Header", {"builtin_interfaces/Time stamp", "string frame_id"}},
      {"geometry_msgs/Point", {"float64 x", "float64 y", "float64 z"}},
      {"geometry_msgs/Vector3", {"float64 x", "float64 y", "float64 z"}},
      {"geometry_msgs/Quaternion", {"float64 x", "float64 y", "float64 z", "float64 w"}},
      {"geometry_msgs/Pose",
       {"geometry_msgs/Point position", "geometry_msgs/Quaternion orientation"}},
      {"geometry_msgs/PoseStamped", {kHeader, "geometry_msgs/Pose pose"}},
      {"geometry_msgs/PoseWithCovariance", {"geometry_msgs/Pose pose", "float64[36] covariance"}},
      {"geometry_msgs/Twist", {"geometry_msgs/Vector3 linear", "geometry_msgs/Vector3 angular"}},
      {"geometry_msgs/TwistWithCovariance",
       {"geometry_msgs/Twist twist", "float64[36] covariance"}},
      {"geometry_msgs/Transform",
       {"geometry_msgs/Vector3 translation", "geometry_msgs/Quaternion rotation"}},
      {"geometry_msgs/TransformStamped",
       {kHeader, "string child_frame_id", "geometry_msgs/Transform transform"}},
      {"tf2_msgs/TFMessage", {"geometry_msgs/TransformStamped[] transforms"}},
      {"nav_msgs/Odometry",
       {kHeader, "string child_frame_id", "geometry_msgs/PoseWithCovariance pose",
        "geometry_msgs/TwistWithCovariance twist"}},
      {"sensor_msgs/PointField",
       {"string name", "uint32 offset", "uint8 datatype", "uint32 count"}},
      {"sensor_msgs/PointCloud2",
       {kHeader, "uint32 height", "uint32 width", "sensor_msgs/PointField[] fields",
        "bool is_bigendian", "uint32 point_step", "uint32 row_step", "uint8[] data",
        "bool is_dense"}},
      {"diagnostic_msgs/KeyValue", {"string key", "string value"}},
      {"diagnostic_msgs/DiagnosticStatus",
       {"byte level", "string name", "string message", "string hardware_id",
        "diagnostic_msgs/KeyValue[] values"}},
      {"diagnostic_msgs/DiagnosticArray", {kHeader, "diagnostic_msgs/DiagnosticStatus[] status"}}};
  return kTypes;
}

}  // namespace

std::string StandardDefinition(const std::string& type) {
  constexpr size_t kRuleLength = 80;
  std::string text;
  std::vector<std::string> types = {type};
  for (size_t i = 0; i < types.size(); ++i) {
    if (i > 0) absl::StrAppend(&text, std::string(kRuleLength, '='), "\nMSG: ", types[i], "\n");
    for (const std::string& field : StandardTypes().at(types[i])) {
      absl::StrAppend(&text, field, "\n");
      const std::string of_field = field.substr(0, field.find_first_of("[ "));
      if (StandardTypes().contains(of_field) && std::ranges::count(types, of_field) == 0)
        types.push_back(of_field);
    }
  }
  return text;
}

}  // namespace surefoot::ros
