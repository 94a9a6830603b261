"""Decide how to make each series stationary. Start with `rule`, which runs the steps in order.

| Step | Modules |
| --- | --- |
| The period of the table | `period`, `period_search` |
| The Box-Cox power | `power` |
| Screening | `screen`, with `flat` and with `jumps`, `bursts`, `recovery` and `disturbances` |
| A smooth cycle | `fourier`, with `fourier_search` and `fourier_regression` |
| Seasonality | `seasonal`, with `seasonal_likelihood` and `cycles`, or with `seasonal_tests` |
| Ordinary differences | `order`, with `second_opinion` and `upward` |
| One order for all series | `shared`, with `backtest` |

The results are typed in `verdict`, and put into words in `report`.
"""
