defaults: [hrank_cnn, _self_]

name: hrank_resnet
network: {name: hrank_resnet, filters: [16, 32, 64]}
lr: 0.001
