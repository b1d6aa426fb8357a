defaults: [cnn_a, _self_]

name: cnn_c
network: {design: c}
