"""Between ROS messages and the model: conversions, frames and quality of service.

Start with `readers` for the way in and `builders` for the way out.
"""
