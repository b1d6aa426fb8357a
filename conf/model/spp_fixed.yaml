# The paper's method 2.
defaults: [spp, _self_]

name: spp_fixed
input: {length: 300}
