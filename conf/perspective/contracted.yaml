# An investor who is paid agreed prices; small cases only
name: contracted
