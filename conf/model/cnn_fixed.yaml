# The paper's method 1.
defaults: [spp_fixed, _self_]

name: cnn_fixed
network: {pyramid: null}
