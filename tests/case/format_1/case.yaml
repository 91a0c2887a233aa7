format: 1
name: frozen
description: Every table and column of format 1. Never edit this folder; it must always open.
