// The downlink's channel: each client has the SNR that it is given, on each resource block.
#pragma once

#include <ns3/spectrum-propagation-loss-model.h>
#include <ns3/spectrum-signal-parameters.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace lmvt {
using namespace ns3;

constexpr double kStationPowerDbm = 30, kNoiseFigureDb = 9;

class GivenChannel : public SpectrumPropagationLossModel {
 public:
  const float* snrs = nullptr;  // (clients, blocks), linear; without them the channel is clean

  explicit GivenChannel(int resource_blocks) {
    const double noise_dbm = -174 + 10 * std::log10(resource_blocks * 180e3) + kNoiseFigureDb;
    gain_at_0_db_ = std::pow(10, (noise_dbm - kStationPowerDbm) / 10);
  }

  void AddClient(Ptr<const MobilityModel> place) {
    rows_.emplace(PeekPointer(place), rows_.size());
  }

  // Only newer versions of ns-3 declare this, so it can't be marked `override`.
  int64_t DoAssignStreams(int64_t) { return 0; }

 private:
  static constexpr float kClean = 1e4;
  static constexpr float kOutage = 1e-6;  // not 0, of which ns-3 would take the logarithm

  Ptr<SpectrumValue> DoCalcRxPowerSpectralDensity(Ptr<const SpectrumSignalParameters> signal,
                                                  Ptr<const MobilityModel>,
                                                  Ptr<const MobilityModel> to) const override {
    Ptr<SpectrumValue> power = signal->psd->Copy();
    size_t index = rows_.at(PeekPointer(to)) * power->GetValuesN();
    for (auto block = power->ValuesBegin(), end = power->ValuesEnd(); block != end; ++block) {
      *block *= gain_at_0_db_ * (snrs ? std::max(snrs[index++], kOutage) : kClean);
    }
    return power;
  }

  double gain_at_0_db_;
  std::unordered_map<const MobilityModel*, size_t> rows_;
};

}  // namespace lmvt
