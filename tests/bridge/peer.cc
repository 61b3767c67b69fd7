#include "tests/bridge/peer.h"

#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <deque>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/domain/DomainParticipantListener.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/DataReaderListener.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <fstream>
#include <map>

namespace surefoot::testing {
namespace {

namespace dds = eprosima::fastdds::dds;
namespace rtps = eprosima::fastrtps::rtps;

// Its samples are strings of their bytes.
class BytesType final : public dds::TopicDataType {
 public:
  explicit BytesType(const std::string& name) {
    setName(name.c_str());
    m_typeSize = 1024;
    m_isGetKeyDefined = false;
    auto_fill_type_object(false);
    auto_fill_type_information(false);
  }
  bool serialize(void* data, rtps::SerializedPayload_t* payload) override {
    const auto& bytes = *static_cast<std::string*>(data);
    payload->encapsulation = CDR_LE;
    payload->length = bytes.copy(reinterpret_cast<char*>(payload->data), payload->max_size);
    return payload->length == bytes.size();
  }
  bool deserialize(rtps::SerializedPayload_t* payload, void* data) override {
    static_cast<std::string*>(data)->assign(reinterpret_cast<char*>(payload->data),
                                            payload->length);
    return true;
  }
  std::function<uint32_t()> getSerializedSizeProvider(void* data) override {
    return [data] { return static_cast<uint32_t>(static_cast<std::string*>(data)->size()); };
  }
  void* createData() override { return new std::string(); }
  void deleteData(void* data) override { delete static_cast<std::string*>(data); }
  bool getKey(void* /*data*/, rtps::InstanceHandle_t* /*handle*/, bool /*md5*/) override {
    return false;
  }
};

struct Listener final : dds::DataReaderListener {
  void on_data_available(dds::DataReader* reader) override {
    std::string bytes;
    for (dds::SampleInfo info;
         reader->take_next_sample(&bytes, &info) == ReturnCode_t::RETCODE_OK;) {
      if (info.valid_data) take(bytes);
    }
  }
  std::function<void(std::string_view)> take;
};

template <typename Qos>
Qos QosOf(Peer::Quality quality) {
  Qos qos;
  qos.reliability().kind = quality == Peer::Quality::kBestEffort ? dds::BEST_EFFORT_RELIABILITY_QOS
                                                                 : dds::RELIABLE_RELIABILITY_QOS;
  qos.durability().kind = quality == Peer::Quality::kLatched ? dds::TRANSIENT_LOCAL_DURABILITY_QOS
                                                             : dds::VOLATILE_DURABILITY_QOS;
  qos.history().depth = 200;
  qos.endpoint().history_memory_policy = rtps::DYNAMIC_REUSABLE_MEMORY_MODE;
  qos.data_sharing().off();
  return qos;
}

}  // namespace

bool EnterOwnNetwork() {
  const std::string user = "0 " + std::to_string(geteuid()) + " 1";
  const std::string group = "0 " + std::to_string(getegid()) + " 1";
  if (unshare(CLONE_NEWNET) != 0) {
    if (unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) return false;
    std::ofstream("/proc/self/setgroups") << "deny";
    std::ofstream("/proc/self/uid_map") << user;
    std::ofstream("/proc/self/gid_map") << group;
  }
  ifreq loopback = {{"lo"}};
  loopback.ifr_flags = IFF_UP;
  const int control = socket(AF_INET, SOCK_DGRAM, 0);
  const bool up = ioctl(control, SIOCSIFFLAGS, &loopback) == 0;
  close(control);
  return up && OnlyLoopback();
}

bool OnlyLoopback() {
  ifaddrs* all = nullptr;
  if (getifaddrs(&all) != 0) return false;
  bool only = true;
  for (const ifaddrs* each = all; each != nullptr; each = each->ifa_next)
    only = only && ((each->ifa_flags & IFF_UP) == 0 || (each->ifa_flags & IFF_LOOPBACK) != 0);
  freeifaddrs(all);
  return only;
}

struct Peer::Inside final : dds::DomainParticipantListener {
  void on_publisher_discovery(dds::DomainParticipant* /*participant*/,
                              rtps::WriterDiscoveryInfo&& found) override {
    const std::vector<uint8_t>& data = found.info.m_qos.m_userData.data_vec();
    const std::lock_guard lock(mutex);
    user_data[found.info.topicName().to_string()] = {data.begin(), data.end()};
  }
  dds::Topic* Topic(const std::string& name, const std::string& type) {
    if (participant->find_type(type).empty())
      dds::TypeSupport(new BytesType(type)).register_type(participant);
    dds::Topic*& topic = topics[name];
    if (topic == nullptr) topic = participant->create_topic(name, type, dds::TOPIC_QOS_DEFAULT);
    return topic;
  }

  dds::DomainParticipant* participant = nullptr;
  std::map<std::string, dds::Topic*> topics;
  std::deque<Listener> listeners;
  std::mutex mutex;
  std::map<std::string, std::string> user_data;
};

Peer::Peer() : inside_(std::make_unique<Inside>()) {
  // Shared memory would reach beyond the network's namespace.
  const auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
  udp->sendBufferSize = udp->receiveBufferSize = 4 << 20;
  dds::DomainParticipantQos qos;
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports.push_back(udp);
  inside_->participant = dds::DomainParticipantFactory::get_instance()->create_participant(
      0, qos, inside_.get(), dds::StatusMask::none());
  if (inside_->participant == nullptr) throw std::runtime_error("Fast DDS cannot start");
}

Peer::~Peer() {
  inside_->participant->delete_contained_entities();
  dds::DomainParticipantFactory::get_instance()->delete_participant(inside_->participant);
}

Peer::Writer Peer::Advertise(const std::string& topic, const std::string& type, Quality quality) {
  auto qos = QosOf<dds::DataWriterQos>(quality);
  qos.reliable_writer_qos().times.heartbeatPeriod = {0, 20'000'000};
  dds::DataWriter* writer = inside_->participant->create_publisher(dds::PUBLISHER_QOS_DEFAULT)
                                ->create_datawriter(inside_->Topic(topic, type), qos);
  return {[writer](const std::string& bytes) { writer->write(const_cast<std::string*>(&bytes)); },
          [writer] {
            dds::PublicationMatchedStatus status;
            writer->get_publication_matched_status(status);
            return status.current_count > 0;
          }};
}

void Peer::Subscribe(const std::string& topic, const std::string& type,
                     std::function<void(std::string_view)> take, Quality quality) {
  Listener& listener = inside_->listeners.emplace_back();
  listener.take = std::move(take);
  inside_->participant->create_subscriber(dds::SUBSCRIBER_QOS_DEFAULT)
      ->create_datareader(inside_->Topic(topic, type), QosOf<dds::DataReaderQos>(quality),
                          &listener);
}

std::map<std::string, std::string> Peer::UserData() const {
  const std::lock_guard lock(inside_->mutex);
  return inside_->user_data;
}

}  // namespace surefoot::testing
