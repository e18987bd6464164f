// The simulated network: a server, the core, one station and its clients, attached and ready.
#pragma once

#include <ns3/core-module.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-static-routing-helper.h>
#include <ns3/lte-helper.h>
#include <ns3/lte-spectrum-phy.h>
#include <ns3/lte-ue-net-device.h>
#include <ns3/lte-ue-phy.h>
#include <ns3/lte-ue-rrc.h>
#include <ns3/mobility-helper.h>
#include <ns3/point-to-point-epc-helper.h>
#include <ns3/point-to-point-helper.h>

#include <memory>

#include "channel.h"
#include "flows.h"
#include "scheduler.h"

namespace lmvt {

struct Settings {
  int n_clients = 1, resource_blocks = 25, group_size = 2;
  bool tcp = false, by_weights = true;
};

struct Client {
  Link* link;
  std::unique_ptr<Flow> flow;
};

inline void RunOneMs() {
  Simulator::Stop(MilliSeconds(1));
  Simulator::Run();
}

class Cell {
 public:
  Allocator allocator;
  const Ptr<GivenChannel> channel;
  std::vector<Client> clients;

  explicit Cell(const Settings& settings)
      : allocator(settings.resource_blocks / settings.group_size, settings.group_size),
        channel(CreateObject<GivenChannel>(settings.resource_blocks)),
        settings_(settings) {
    SetRadioDefaults();
    SetTransportDefaults();
    core_ = CreateObject<PointToPointEpcHelper>();
    AddServer();
    AddStation();
    // All are made at time 0, so that their subframes line up with the station's.
    std::vector<Ptr<LteUeNetDevice>> devices;
    for (int i = 0; i < settings.n_clients; ++i) devices.push_back(AddDevice());
    for (const auto& device : devices) Attach(device);
    for (const auto& device : devices) Connect(device);
    for (const Client& client : clients) {
      RunUntil([&] { return client.flow->IsOpen(); }, "A client could not reach the server.");
    }
  }

 private:
  static constexpr const char* kWireRate = "1000Gbps";  // wires add neither delay nor loss

  void SetRadioDefaults() const {
    const UintegerValue bandwidth(settings_.resource_blocks);
    Config::SetDefault("ns3::LteEnbNetDevice::DlBandwidth", bandwidth);
    Config::SetDefault("ns3::LteEnbNetDevice::UlBandwidth", bandwidth);
    Config::SetDefault("ns3::LteEnbPhy::TxPower", DoubleValue(kStationPowerDbm));
    Config::SetDefault("ns3::LteUePhy::NoiseFigure", DoubleValue(kNoiseFigureDb));
    // A client stays attached through an outage, and its uplink stays clean.
    Config::SetDefault("ns3::LteUePhy::EnableRlfDetection", BooleanValue(false));
    Config::SetDefault("ns3::LteUePhy::EnableUplinkPowerControl", BooleanValue(false));
    // Each client needs a millisecond of the period for its sounding reference signal.
    int srs_period_ms = 40;
    while (srs_period_ms <= settings_.n_clients) srs_period_ms *= 2;
    Config::SetDefault("ns3::LteEnbRrc::SrsPeriodicity", UintegerValue(srs_period_ms));
    // Clients attach one by one, and each waits for this broadcast.
    Config::SetDefault("ns3::LteEnbRrc::SystemInformationPeriodicity", StringValue("10ms"));
  }

  void SetTransportDefaults() const {
    // No queue drops a packet: the senders' windows bound them.
    Config::SetDefault("ns3::LteRlcUm::MaxTxBufferSize", UintegerValue(1 << 30));
    Config::SetDefaultFailSafe("ns3::LteRlcUm::EnablePdcpDiscarding", BooleanValue(false));
    Config::SetDefault("ns3::DropTailQueue<Packet>::MaxSize", StringValue("1000000p"));
    Config::SetDefault("ns3::UdpSocket::RcvBufSize", UintegerValue(1 << 30));
    Config::SetDefault("ns3::PointToPointEpcHelper::S1uLinkDataRate", StringValue(kWireRate));
    Config::SetDefault("ns3::NoBackhaulEpcHelper::S5LinkDataRate", StringValue(kWireRate));
    // TCP's window holds several round trips at the peak rate, and it outlasts any outage.
    const UintegerValue window_bytes(100 * allocator.LargestBlockBytes());
    Config::SetDefault("ns3::TcpSocket::SndBufSize", window_bytes);
    Config::SetDefault("ns3::TcpSocket::RcvBufSize", window_bytes);
    Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(kPacketBytes));
    Config::SetDefault("ns3::TcpSocket::DataRetries", UintegerValue(1 << 30));
  }

  void AddServer() {
    server_ = CreateObject<Node>();
    InternetStackHelper().Install(server_);
    PointToPointHelper wire;
    wire.SetDeviceAttribute("DataRate", StringValue(kWireRate));
    Ipv4AddressHelper("1.0.0.0", "255.0.0.0").Assign(wire.Install(core_->GetPgwNode(), server_));
    RouteAll(server_, "1.0.0.1");
  }

  void AddStation() {
    SteeredScheduler::allocator = &allocator;
    SteeredScheduler::by_weights = settings_.by_weights;
    lte_ = CreateObject<LteHelper>();
    lte_->SetEpcHelper(core_);
    lte_->SetSchedulerType(SteeredScheduler::GetTypeId().GetName());
    // There is no path loss: the downlink has all of its loss from `channel`.
    lte_->SetAttribute("PathlossModel", StringValue("ns3::MatrixPropagationLossModel"));
    lte_->SetPathlossModelAttribute("DefaultLoss", DoubleValue(0));
    station_ = lte_->InstallEnbDevice(PlacedNode()).Get(0);
    lte_->GetDownlinkSpectrumChannel()->AddSpectrumPropagationLossModel(channel);
  }

  Ptr<LteUeNetDevice> AddDevice() {
    const Ptr<Node> node = PlacedNode();
    channel->AddClient(node->GetObject<MobilityModel>());
    const auto device = DynamicCast<LteUeNetDevice>(lte_->InstallUeDevice(node).Get(0));
    device->GetPhy()->GetDlSpectrumPhy()->TraceConnectWithoutContext(
        "DlPhyReception", MakeCallback(&Allocator::OnReceived, &allocator));
    InternetStackHelper().Install(node);
    core_->AssignUeIpv4Address(NetDeviceContainer(device));
    RouteAll(node, core_->GetUeDefaultGatewayAddress());
    return device;
  }

  // One at a time, as random access by many at once collides.
  void Attach(Ptr<LteUeNetDevice> device) {
    lte_->Attach(device, station_);
    const auto has_bearer = [&] {
      ObjectMapValue bearers;
      device->GetRrc()->GetAttribute("DataRadioBearerMap", bearers);
      return bearers.GetN() > 0;
    };
    RunUntil(has_bearer, "A client could not attach.");
    for (int ms = 0; ms < 2; ++ms) RunOneMs();  // for the core to learn of the bearer
  }

  void Connect(Ptr<LteUeNetDevice> device) {
    const Ptr<Node> node = device->GetNode();
    const Ipv4Address address = node->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal();
    std::unique_ptr<Flow> flow;
    if (settings_.tcp) {
      flow = std::make_unique<TcpFlow>(server_, node, address);
    } else {
      flow = std::make_unique<UdpFlow>(server_, node, address, allocator.LargestBlockBytes());
    }
    clients.push_back({&allocator.links[device->GetRrc()->GetRnti()], std::move(flow)});
  }

  static Ptr<Node> PlacedNode() {
    const auto node = CreateObject<Node>();
    MobilityHelper().Install(node);
    return node;
  }

  static void RouteAll(Ptr<Node> node, Ipv4Address gateway) {
    const auto routes = Ipv4StaticRoutingHelper().GetStaticRouting(node->GetObject<Ipv4>());
    routes->SetDefaultRoute(gateway, 1);
  }

  template <class Condition>
  static void RunUntil(Condition met, const char* failure) {
    for (int ms = 0; !met(); ++ms) {
      NS_ABORT_MSG_IF(ms > 10'000, failure);
      RunOneMs();
    }
  }

  const Settings settings_;
  Ptr<PointToPointEpcHelper> core_;
  Ptr<LteHelper> lte_;
  Ptr<Node> server_;
  Ptr<NetDevice> station_;
};

}  // namespace lmvt
