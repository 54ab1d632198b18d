\ The model of toll.mps. This format has no ranges, so one row stands twice.
Minimize
 cost: 2 gate - lane + 3 truck - 2 van + rail + 5
Subject To
 share: 3 gate + 2 lane + 2 truck + van <= 9
 cover: gate + truck + van >= 2
 pair: truck + rail = 2
 permit: gate + lane + rail <= 4
 floor: 3 gate + 2 lane + 2 truck + van >= 3
Bounds
 gate <= 2
 lane <= 3
 truck <= 2
 van <= 3
 rail <= 2
General
 gate lane truck van rail
End
