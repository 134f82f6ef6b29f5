from blockqp_ros.ros.transport.ascii import to_ascii


def test_text_for_rviz_is_spelled_in_ascii():
    assert to_ascii("γ ≤ 10⁻³, ‖Qᵢⱼ‖ ≠ 0 … é ☃") == "gamma <= 10^-3, ||Qij|| != 0 ... e ?"
