# The paper's own WECC data; downloaded on first use
name: wecc240_2011
