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

// The path loss that leaves an SNR of 0 dB, so that a power gain on top of it is the SNR.
inline double LossToNoiseFloorDb(int resource_blocks) {
  const double noise_dbm = -174 + 10 * std::log10(resource_blocks * 180e3) + kNoiseFigureDb;
  return kStationPowerDbm - noise_dbm;
}

class GivenChannel : public SpectrumPropagationLossModel {
 public:
  const float* snrs = nullptr;  // (clients, blocks), linear; without them the channel is clean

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
      *block *= snrs ? std::max(snrs[index++], kOutage) : kClean;
    }
    return power;
  }

  std::unordered_map<const MobilityModel*, size_t> rows_;
};

}  // namespace lmvt
