"""What all plots and report sections share."""
